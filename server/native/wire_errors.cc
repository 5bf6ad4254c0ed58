#include "server/native/wire_errors.h"

#include "server/wording.h"
#include "storage/capnp_text.h"

namespace synopsis::core {

void write_error(wire::Error::Builder out, const Error& error) {
  out.setCode(static_cast<wire::Error::Code>(error.code()));
  out.setOutcomeUnknown(error.precise_code() == ErrorCode::outcome_unknown);
  out.setMessage(error.message(for_any_client));
  out.setCause(text_of(ErrorText::of(error).cause));
  out.setHint(text_of(ErrorText::of(error).hint));
  auto place = out.initPlace();
  place.setName(text_of(error.place().name));
  place.setLine(error.place().line);
  place.setColumn(error.place().column);
  place.setExcerpt(text_of(error.place().excerpt));
}

Error read_error(wire::Error::Reader in) {
  const auto code = static_cast<ErrorCode>(std::min(in.getCode(), wire::Error::Code::INTERNAL));
  if (!in.hasCause()) return {code, string_of(in.getMessage())};
  const auto from = in.getPlace();
  const Place place = {string_of(from.getName()), from.getLine(), from.getColumn(), string_of(from.getExcerpt())};
  return ErrorText{place, string_of(in.getCause()), string_of(in.getHint()), in.getOutcomeUnknown()}.with_code(code);
}

}  // namespace synopsis::core
