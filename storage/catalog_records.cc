#include <cmath>

#include "engine/families/families.h"
#include "storage/record_fields.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

void write_range(record::SavedSet::Range::Builder out, Range range) {
  out.setLow(range.low);
  out.setHigh(range.high);
}

Range read_range(record::SavedSet::Range::Reader in) {
  require_sound(in.getLow() >= 0 && in.getLow() <= in.getHigh() && std::isfinite(in.getLow()), "a range is reversed");
  return {in.getLow(), in.getHigh()};
}

double read_amount(double value) {
  require_sound(value >= 0 && std::isfinite(value), "an estimate is out of range");
  return value;
}

}  // namespace

std::string encode(const Catalog& catalog) {
  return write_record<record::Warehouse>([&](auto out) {
    out.setSeed(catalog.seed);
    out.setStamp(catalog.stamp);
    write_list(out.initShapes(catalog.shapes.size()), catalog.shapes, [](auto shape, const auto& item) {
      shape.setMethod(static_cast<record::Method>(item.first));
      write_params(shape.initParams(), item.second);
    });
  });
}

Catalog decode_catalog(std::string_view bytes) {
  return read_record_into<record::Warehouse, Catalog>(bytes, [](auto in, Catalog& catalog) {
    catalog.seed = in.getSeed();
    catalog.stamp = in.getStamp();
    for (const auto shape : in.getShapes()) {
      const auto [method, params] =
          *catalog.shapes.emplace(read_method(shape.getMethod()), read_params(shape.getParams())).first;
      check_params(method, params);
    }
  });
}

std::string encode(const Table& table) {
  return write_record<record::Table>([&](auto out) {
    out.setId(table.id);
    out.setStamp(table.stamp);
    out.setName(text_of(table.name));
    write_list(out.initColumns(table.columns.size()), table.columns, write_column);
    write_params(out.initParams(), table.params);
    out.setPartitions(table.partitions);
    out.setImportedPartitions(table.imported_partitions);
    out.setRows(table.rows);
    out.setBytes(table.bytes);
    out.setTimeZone(text_of(table.time_zone));
    write_texts(out.initMerged(table.merged.size()), std::vector(table.merged.begin(), table.merged.end()));
  });
}

Table decode_table(std::string_view bytes) {
  return read_record_into<record::Table, Table>(bytes, [](auto in, Table& table) {
    table = {in.getId(),
             in.getStamp(),
             read_name(in.getName()),
             read_list(in.getColumns(), read_column),
             read_params(in.getParams()),
             in.getPartitions(),
             in.getImportedPartitions(),
             in.getRows(),
             in.getBytes(),
             string_of(in.getTimeZone())};
    for (const auto name : in.getMerged()) table.merged.insert(read_name(name));
    for (const Method method : {Method::akmv, Method::count_sketch, Method::sample})
      check_params(method, resolve({method}, table.params).params);
  });
}

std::string encode(const Track& track) {
  return write_record<record::Track>([&](auto out) {
    out.setKey(track.key);
    out.setText(text_of(track.text));
    write_list(out.initNeeds(track.needs.size()), track.needs, [](auto need, const Need& item) {
      need.setTable(text_of(item.table));
      write_spec(need.initSpec(), item.spec);
    });
  });
}

Track decode_track(std::string_view bytes) {
  return read_record_into<record::Track, Track>(bytes, [](auto in, Track& track) {
    track = {in.getKey(), string_of(in.getText()), read_list(in.getNeeds(), [](auto need) {
               return Need{read_name(need.getTable()), read_spec(need.getSpec())};
             })};
    for (const Need& need : track.needs) check_spec(resolve(need.spec, {}));
  });
}

std::string encode(const StoredPartition& partition) {
  return write_record<record::Partition>([&](auto out) {
    out.setName(text_of(partition.name));
    out.setRows(partition.rows);
    out.setStamp(partition.stamp);
    out.setBytes(partition.bytes);
    out.setSampledRows(partition.sampled_rows);
    out.setWholeSample(partition.whole_sample);
    out.setImported(partition.imported);
    out.setSynopses({partition.synopses.data(), partition.synopses.size()});
    out.setOpen(partition.open);
    if (partition.provenance) write_provenance(out.initProvenance(), *partition.provenance);
  });
}

StoredPartition decode_partition(std::string_view bytes) {
  return read_record_into<record::Partition, StoredPartition>(bytes, [](auto in, StoredPartition& partition) {
    partition = {read_name(in.getName()),
                 in.getRows(),
                 in.getStamp(),
                 in.getBytes(),
                 in.getSampledRows(),
                 in.getWholeSample(),
                 in.getImported(),
                 read_list(in.getSynopses(), [](uint64_t id) { return id; }),
                 in.getOpen()};
    if (in.hasProvenance()) partition.provenance = std::make_shared<Provenance>(read_provenance(in.getProvenance()));
    require_sound(partition.rows >= 0, "a partition has negative rows");
  });
}

std::string encode(const SavedSet& saved) {
  return write_record<record::SavedSet>([&](auto out) {
    const Multiset& set = saved.set;
    ByteWriter sample;
    set.sample->encode(sample);
    out.setName(text_of(saved.name));
    out.setText(text_of(saved.text));
    out.setMethod(static_cast<record::Method>(saved.method));
    out.setKinds({saved.kinds.data(), saved.kinds.size()});
    out.setPartitions(saved.partitions);
    out.setSample(data_of(sample.take()));
    out.setFlat(set.flat);
    out.setDistinct(set.distinct.value);
    out.setUnclamped(set.distinct.unbiased);
    out.setMissing(set.doubt.missing);
    out.setSurplus(set.doubt.surplus);
    out.setRoughValues(set.doubt.rough_values);
    out.setRoughRows(set.doubt.rough_rows);
    write_range(out.initDistinctBounds(), set.bounds.distinct);
    write_range(out.initRowBounds(), set.bounds.rows);
    if (set.given) {
      write_range(out.initInterval(), set.given->range);
      out.setConfidence(set.given->confidence);
    }
    write_texts(out.initNotes(set.notes.size()), set.notes);
  });
}

SavedSet decode_saved_set(std::string_view bytes) {
  return read_record_into<record::SavedSet, SavedSet>(bytes, [](auto in, SavedSet& saved) {
    ByteReader body(view_of(in.getSample()));
    auto sample = std::make_shared<HashSample>(HashSample::decode(body));
    body.expect_end();
    require_sound(!counters_overdrawn(sample->counts, INT64_MAX), "a saved set has negative counts");
    saved = {read_name(in.getName()),     string_of(in.getText()),
             read_method(in.getMethod()), read_list(in.getKinds(), [](Kinds kinds) { return kinds; }),
             in.getPartitions(),          make_multiset(std::move(sample), {})};
    Multiset& set = saved.set;
    set.flat = in.getFlat();
    set.distinct.value = read_amount(in.getDistinct());
    set.distinct.unbiased = read_amount(in.getUnclamped());
    set.doubt.missing = read_amount(in.getMissing());
    set.doubt.surplus = read_amount(in.getSurplus());
    set.doubt.rough_values = read_amount(in.getRoughValues());
    set.doubt.rough_rows = read_amount(in.getRoughRows());
    set.bounds.distinct = read_range(in.getDistinctBounds());
    set.bounds.rows = read_range(in.getRowBounds());
    if (in.hasInterval()) set.given = {read_range(in.getInterval()), in.getConfidence()};
    set.notes = read_texts(in.getNotes());
    require_sound(!saved.kinds.empty() && (!set.given || (set.given->confidence > 0 && set.given->confidence < 1)),
                  "a saved set is incomplete");
  });
}

std::string encode(const BatchMark& batch) {
  return write_record<record::Batch>([&](auto out) {
    out.setDigest(batch.digest);
    out.setLinks(batch.links);
  });
}

BatchMark decode_batch(std::string_view bytes) {
  return read_record_into<record::Batch, BatchMark>(bytes, [](auto in, BatchMark& batch) {
    batch = {in.getDigest(), in.getLinks()};
  });
}

}  // namespace synopsis::core
