#pragma once

// What the record codecs share.

#include <capnp/message.h>

#include <functional>

#include "storage/capnp_text.h"
#include "storage/catalog.h"
#include "storage/records.capnp.h"

namespace synopsis::core {

std::string pack(capnp::MessageBuilder& message);
/// Calls `read` on the message, and turns Cap'n Proto's exceptions into ours.
void unpack(std::string_view bytes, const std::function<void(capnp::MessageReader&)>& read);
void check_version(uint16_t version);

template <typename Root, typename Write>
std::string write_record(Write write) {
  capnp::MallocMessageBuilder message(64);
  typename Root::Builder root = message.initRoot<Root>();
  root.setVersion(record_version);
  write(root);
  return pack(message);
}

template <typename Root, typename Value, typename Read>
Value read_record_into(std::string_view bytes, Read read) {
  Value value;
  unpack(bytes, [&](capnp::MessageReader& message) {
    const typename Root::Reader root = message.getRoot<Root>();
    check_version(root.getVersion());
    read(root, value);
  });
  return value;
}

Method read_method(record::Method method);
/// A name that `check_name` accepts.
std::string read_name(capnp::Text::Reader text);

void write_params(record::Params::Builder out, const Params& params);
Params read_params(record::Params::Reader in);
void write_column(record::Column::Builder out, const ColumnInfo& column);
ColumnInfo read_column(record::Column::Reader in);
void write_provenance(record::Provenance::Builder out, const Provenance& provenance);
Provenance read_provenance(record::Provenance::Reader in);
void write_spec(record::Spec::Builder out, const Spec& spec);
/// The caller checks it, once its parameters are complete.
Spec read_spec(record::Spec::Reader in);

/// For the records' TableOptions, and the protocol's message with the same fields.
template <typename Builder>
void write_table_options(Builder out, const TableOptions& options) {
  write_texts(out.initKeys(options.keys.size()), options.keys);
  write_texts(out.initFilters(options.filters.size()), options.filters);
  out.setSize(options.size);
  std::vector<std::string> columns;
  std::vector<std::string> types;
  for (const auto& [column, type] : options.types) columns.push_back(column), types.push_back(type);
  write_texts(out.initTypedColumns(columns.size()), columns);
  write_texts(out.initTypes(types.size()), types);
  out.setSampleBytes(options.sample_bytes);
}

template <typename Reader>
TableOptions read_table_options(Reader in) {
  TableOptions options = {read_texts(in.getKeys()), read_texts(in.getFilters()), in.getSize(), {}, in.getSampleBytes()};
  const std::vector<std::string> columns = read_texts(in.getTypedColumns());
  const std::vector<std::string> types = read_texts(in.getTypes());
  require_sound(columns.size() == types.size(), "columns and types differ in number");
  for (size_t i = 0; i < columns.size(); ++i) options.types.emplace_back(columns[i], types[i]);
  return options;
}

}  // namespace synopsis::core
