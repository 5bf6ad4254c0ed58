#include "engine/base/limits.h"
#include "engine/base/natural_order.h"
#include "engine/families/families.h"
#include "storage/record_fields.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

Partition read_partition(record::Parts::Partition::Reader in, uint64_t seed) {
  Partition partition = {read_name(in.getName()), in.getRows(), in.getDigest(), in.getOpen()};
  if (in.hasProvenance()) partition.provenance = read_provenance(in.getProvenance());
  for (const auto entry : in.getEntries())
    partition.entries[entry.getId()] = decode_entry(view_of(entry.getSynopsis()), seed, partition.rows);
  return partition;
}

}  // namespace

std::string encode_entry(const Entry& entry, uint64_t seed, int64_t covered_rows) {
  ByteWriter body;
  entry.synopsis->encode(body);
  return write_record<record::Synopsis>([&](auto out) {
    out.setMethod(static_cast<record::Method>(entry.synopsis->method()));
    out.setSeed(seed);
    out.setCoveredRows(covered_rows);
    out.setRows(entry.rows);
    write_params(out.initParams(), entry.synopsis->params());
    out.setBody(data_of(body.take()));
  });
}

std::string encode(const Derivation& derivation, uint64_t seed, int64_t covered_rows) {
  return write_record<record::Synopsis>([&](auto out) {
    out.setMethod(static_cast<record::Method>(derivation.method));
    out.setSeed(seed);
    out.setCoveredRows(covered_rows);
    write_params(out.initParams(), derivation.params);
    out.setDerivedFrom(text_of(derivation.column));
  });
}

Entry decode_entry(std::string_view bytes, uint64_t seed, int64_t covered_rows) {
  std::variant<Entry, Derivation> stored = decode_stored_entry(bytes, seed, covered_rows);
  require_sound(std::holds_alternative<Entry>(stored), "a synopsis has no body");
  return std::get<Entry>(std::move(stored));
}

std::variant<Entry, Derivation> decode_stored_entry(std::string_view bytes, uint64_t seed, int64_t covered_rows) {
  return read_record_into<record::Synopsis, std::variant<Entry, Derivation>>(bytes, [&](auto in, auto& stored) {
    require_sound(in.getSeed() == seed, "a synopsis has another seed");
    require_sound(in.getCoveredRows() == covered_rows, "a synopsis does not cover its partition's rows");
    const Method method = read_method(in.getMethod());
    const Params params = read_params(in.getParams());
    check_params(method, params);
    if (in.hasDerivedFrom()) {
      stored = Derivation{string_of(in.getDerivedFrom()), method, params};
      return;
    }
    ByteReader body(view_of(in.getBody()));
    stored = Entry{family(method).decode(params, body), in.getRows()};
    body.expect_end();
  });
}

std::string encode(const BuildPlan& plan) {
  return write_record<record::Definition>([&](auto out) {
    out.setTable(text_of(plan.table));
    out.setNewTable(plan.new_table);
    write_table_options(out.initOptions(), plan.shorthand);
    write_list(out.initColumns(plan.columns.size()), plan.columns, write_column);
    out.setSize(plan.size);
    write_list(out.initSpecs(plan.specs.size()), plan.specs, write_spec);
    out.setSeed(plan.context.seed);
    out.setTimeZone(text_of(plan.time_zone));
    out.setHasPartitions(plan.has_partitions);
  });
}

BuildPlan decode_plan(std::string_view bytes) {
  return read_record_into<record::Definition, BuildPlan>(bytes, [](auto in, BuildPlan& plan) {
    plan = {read_name(in.getTable()),
            in.getNewTable(),
            read_table_options(in.getOptions()),
            read_list(in.getColumns(), read_column),
            in.getSize(),
            read_list(in.getSpecs(), read_spec),
            {in.getSeed()},
            string_of(in.getTimeZone()),
            in.getHasPartitions()};
    check_params(Method::akmv, {.size = plan.size});
    for (const Spec& spec : plan.specs) check_spec(spec);
  });
}

std::string encode(const Delivery& delivery) {
  return write_record<record::Parts>([&](auto out) {
    out.setTable(text_of(delivery.table));
    write_table_options(out.initOptions(), delivery.shorthand);
    out.setSeed(delivery.seed);
    out.setFingerprint(delivery.fingerprint);
    write_list(out.initColumns(delivery.columns.size()), delivery.columns, write_column);
    write_list(out.initPartitions(delivery.partitions.size()), delivery.partitions,
               [&](auto part, const Partition& partition) {
                 part.setName(text_of(partition.name));
                 part.setRows(partition.rows);
                 part.setDigest(partition.digest);
                 part.setOpen(partition.open);
                 if (partition.provenance) write_provenance(part.initProvenance(), *partition.provenance);
                 write_list(part.initEntries(partition.entries.size()), partition.entries,
                            [&](auto entry, const auto& item) {
                              entry.setId(item.first);
                              entry.setSynopsis(data_of(encode_entry(item.second, delivery.seed, partition.rows)));
                            });
               });
    out.setDigested(delivery.digested);
    out.setDeletion(delivery.deletion);
    out.setRows(delivery.rows);
    out.setTimeZone(text_of(delivery.time_zone));
    out.setSkippedRows(delivery.skipped_rows);
    write_texts(out.initNotes(delivery.notes.size()), delivery.notes);
  });
}

Delivery decode_delivery(std::string_view bytes) {
  return read_record_into<record::Parts, Delivery>(bytes, [](auto in, Delivery& delivery) {
    const auto partitions = in.getPartitions();
    require_sound(partitions.size() <= limits::partitions_per_roll_in, "it has too many partitions");
    delivery = {read_name(in.getTable()),
                read_table_options(in.getOptions()),
                in.getSeed(),
                in.getFingerprint(),
                read_list(in.getColumns(), read_column),
                read_list(partitions, [&](auto partition) { return read_partition(partition, in.getSeed()); }),
                in.getDigested(),
                in.getDeletion(),
                in.getRows(),
                in.getSkippedRows(),
                read_texts(in.getNotes()),
                string_of(in.getTimeZone())};
    for (size_t i = 1; i < delivery.partitions.size(); ++i) {
      require_sound(natural_key(delivery.partitions[i - 1].name) < natural_key(delivery.partitions[i].name),
                    "its partitions are out of order");
    }
  });
}

}  // namespace synopsis::core
