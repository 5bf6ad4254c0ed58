#include "engine/base/fail.h"

#include <array>
#include <system_error>

namespace synopsis {
namespace {

// A name that is not found leads its message, and where it stands in the statement comes last.
std::string compose(ErrorCode code, const core::ErrorText& text, const Wording& wording) {
  const bool place_last = code == ErrorCode::not_found && text.place.column > 0;
  std::string message = place_last ? text.place.name : core::to_text(text.place);
  message += (message.empty() ? "" : ": ") + core::worded(text.cause, wording);
  if (!text.hint.empty()) message += "; " + core::worded(text.hint, wording);
  if (place_last) message += " (" + core::to_text({"", text.place.line, text.place.column}) + ")";
  if (!text.place.excerpt.empty()) message += "\n" + text.place.excerpt;
  return message;
}

}  // namespace

std::string_view to_string(ErrorCode code) {
  static constexpr std::array<std::string_view, 13> names = {
      "bad_input", "not_found",    "conflict", "unanswerable", "over_limit", "busy",           "denied",
      "damaged",   "newer_format", "io",       "cancelled",    "internal",   "outcome_unknown"};
  const auto index = static_cast<size_t>(code);
  return index < names.size() ? names[index] : "internal";
}

Error::Error(ErrorCode code, std::shared_ptr<const core::ErrorText> text)
    : std::runtime_error(compose(code, *text, {})), code_(code), text_(std::move(text)) {}

Error::Error(ErrorCode code, Place place, std::string cause, std::string hint)
    : Error(code,
            std::make_shared<core::ErrorText>(core::ErrorText{std::move(place), std::move(cause), std::move(hint)})) {}

Error::Error(ErrorCode code, const std::string& message) : Error(code, {}, message) {}

ErrorCode Error::precise_code() const noexcept { return text_->outcome_unknown ? ErrorCode::outcome_unknown : code_; }
const Place& Error::place() const noexcept { return text_->place; }
std::string Error::cause(const Wording& wording) const { return core::worded(text_->cause, wording); }
std::string Error::hint(const Wording& wording) const { return core::worded(text_->hint, wording); }
std::string Error::message(const Wording& wording) const { return compose(code_, *text_, wording); }

Error Error::in(const std::string& name) const {
  Place place = text_->place;
  place.name = place.name.empty() ? name : name + ": " + place.name;
  return core::placed(*this, std::move(place));
}

namespace core {

Error make_error(ErrorCode code, Place place, std::string_view text) {
  const size_t hint = std::min(text.find(hint_mark), text.size());
  return {code, std::move(place), std::string(text.substr(0, hint)),
          std::string(text.substr(std::min(hint + 1, text.size())))};
}

void throw_formatted(ErrorCode code, Place place, fmt::string_view format, fmt::format_args arguments) {
  throw make_error(code, std::move(place), fmt::vformat(marked({format.data(), format.size()}), arguments));
}

Error placed(const Error& error, Place place) {
  ErrorText text = ErrorText::of(error);
  text.place = std::move(place);
  return text.with_code(error.code());
}

Error with_hint(const Error& error, std::string hint) {
  ErrorText text = ErrorText::of(error);
  text.hint = std::move(hint);
  return text.with_code(error.code());
}

Error about(Topic topic, const Error& error) {
  ErrorText text = ErrorText::of(error);
  text.topic = topic;
  return text.with_code(error.code());
}

Error unknown_outcome(const Error& error) {
  const std::string cause = ErrorText::of(error).cause + ", so the outcome of the write is unknown";
  return ErrorText{error.place(), cause, "look before you repeat it; a batch id makes the retry of a roll-in safe",
                   true}
      .with_code(error.code());
}

std::string system_message(int error) { return std::generic_category().message(error); }

}  // namespace core
}  // namespace synopsis
