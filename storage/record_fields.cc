#include "storage/record_fields.h"

#include <capnp/serialize-packed.h>
#include <capnp/serialize.h>

#include <cmath>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/values/calendar.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

void write_literal(record::Literal::Builder out, const Literal& literal) {
  if (literal.tag == Tag::integer) out.setInteger(literal.word);
  if (literal.tag == Tag::text) out.setText(data_of(literal.text));
  if (literal.tag == Tag::real) out.setReal(std::bit_cast<double>(literal.word));
  if (literal.tag == Tag::real && !literal.text.empty()) out.setDigits(text_of(literal.text));
  if (literal.tag == Tag::timestamp) out.setTimestamp(literal.word);
}

Literal read_literal(record::Literal::Reader in) {
  if (in.isInteger()) return {Tag::integer, in.getInteger()};
  if (in.isText()) return {Tag::text, 0, std::string(view_of(in.getText()))};
  if (in.isReal() && !std::isnan(in.getReal())) return {Tag::real, real_word(in.getReal()), string_of(in.getDigits())};
  require_sound(in.isTimestamp() && in_calendar(floor_divide(in.getTimestamp(), micros_per_day)),
                "a literal is out of range");
  return {Tag::timestamp, in.getTimestamp()};
}

void write_predicate(record::Predicate::Builder out, const Predicate& predicate) {
  out.setOp(static_cast<record::Predicate::Op>(predicate.op));
  out.setColumn(text_of(predicate.column));
  write_list(out.initLiterals(predicate.literals.size()), predicate.literals, write_literal);
  write_list(out.initChildren(predicate.children.size()), predicate.children, write_predicate);
}

Predicate read_predicate(record::Predicate::Reader in) {
  using Op = Predicate::Op;
  require_sound(in.getOp() <= record::Predicate::Op::NOT_NULL, "a filter has an unknown operator");
  Predicate predicate = {static_cast<Op>(in.getOp()), string_of(in.getColumn()),
                         read_list(in.getLiterals(), read_literal), read_list(in.getChildren(), read_predicate)};
  const bool connective = predicate.op <= Op::any;
  const bool list = predicate.op == Op::in || predicate.op == Op::not_in;
  const size_t literals = connective || predicate.op >= Op::is_null ? 0 : 1;
  require_sound((list ? !predicate.literals.empty() : predicate.literals.size() == literals) &&
                    (connective || predicate.children.empty()),
                "a filter has the wrong operands");
  return predicate;
}

}  // namespace

std::string pack(capnp::MessageBuilder& message) {
  // At worst packing adds two bytes to a word.
  std::string bytes(capnp::computeSerializedSizeInWords(message) * 10 + 16, '\0');
  kj::ArrayOutputStream out({reinterpret_cast<kj::byte*>(bytes.data()), bytes.size()});
  capnp::writePackedMessage(out, message);
  bytes.resize(out.getArray().size());
  return bytes;
}

void unpack(std::string_view bytes, const std::function<void(capnp::MessageReader&)>& read) {
  capnp::ReaderOptions options;
  // Two packed bytes can stand for 256 words, but only a small record is mostly zeros.
  options.traversalLimitInWords = 1024 + std::min(bytes.size() * 256, std::max(bytes.size() * 4, size_t{1} << 24));
  options.nestingLimit = 4 * limits::expression_depth + 16;
  try {
    kj::ArrayInputStream in({reinterpret_cast<const kj::byte*>(bytes.data()), bytes.size()});
    require_sound(!bytes.empty(), "it is empty");
    capnp::PackedMessageReader message(in, options);
    read(message);
  } catch (const kj::Exception&) {
    require_sound(false, "it is not a valid message");  // The exception's own text holds source paths.
  }
}

void check_version(uint16_t version) {
  require_sound(version != 0, "it has no version");
  if (version > record_version) {
    fail(ErrorCode::newer_format, "a record has format {}, and this release reads up to format {}; upgrade synopsis",
         version, format_version);
  }
}

Method read_method(record::Method method) {
  require_sound(static_cast<size_t>(method) < families().size(), "it has an unknown method");
  return static_cast<Method>(method);
}

std::string read_name(capnp::Text::Reader text) {
  std::string name = string_of(text);
  try {
    check_name("", name);
  } catch (const Error&) {
    require_sound(false, "a name is not valid");
  }
  return name;
}

void write_params(record::Params::Builder out, const Params& params) {
  out.setSize(params.size);
  out.setWidth(params.width);
  out.setDepth(params.depth);
  out.setSampleRows(params.sample_rows);
  out.setSketches(params.sketches);
  out.setSampleBytes(params.sample_bytes);
}

Params read_params(record::Params::Reader in) {
  return {in.getSize(), in.getWidth(), in.getDepth(), in.getSampleRows(), in.getSketches(), in.getSampleBytes()};
}

void write_column(record::Column::Builder out, const ColumnInfo& column) {
  out.setName(text_of(column.name));
  out.setType(static_cast<record::Column::Type>(column.type));
  out.setKey(column.key);
  out.setFilter(column.filter);
  out.setKinds(column.kinds);
  out.setTraits(column.traits);
  record::Column::Census::Builder census = out.initCensus();
  census.setNumbers(column.census.numbers);
  census.setTimes(column.census.times);
  census.setBooleans(column.census.booleans);
  census.setCodes(column.census.codes);
  census.setWords(column.census.words);
  census.setAmbiguous(column.census.ambiguous);
  census.setNullWord(text_of(column.census.null_word));
}

ColumnInfo read_column(record::Column::Reader in) {
  require_sound(in.getType() <= record::Column::Type::LIST, "a column has an unknown type");
  const record::Column::Census::Reader census = in.getCensus();
  return {read_name(in.getName()),
          static_cast<Type>(in.getType()),
          in.getKey(),
          in.getFilter(),
          in.getKinds(),
          in.hasCensus() || in.getKinds() == 0 ? in.getTraits() : trait::unexamined,
          {census.getNumbers(), census.getTimes(), census.getBooleans(), census.getCodes(), census.getWords(),
           census.getAmbiguous(), string_of(census.getNullWord())}};
}

void write_spec(record::Spec::Builder out, const Spec& spec) {
  out.setMethod(static_cast<record::Method>(spec.method));
  write_texts(out.initColumns(spec.columns.size()), spec.columns);
  out.setLayout({spec.layout.data(), spec.layout.size()});
  write_predicate(out.initFilter(), spec.filter);
  write_params(out.initParams(), spec.params);
}

Spec read_spec(record::Spec::Reader in) {
  return {read_method(in.getMethod()), read_list(in.getColumns(), read_name),
          read_list(in.getLayout(), [](uint32_t number) { return number; }), read_predicate(in.getFilter()),
          read_params(in.getParams())};
}

}  // namespace synopsis::core
