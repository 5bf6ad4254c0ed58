#pragma once

// Records as bytes, with no store needed. Decoders check everything and throw ErrorCode::damaged, or
// ErrorCode::newer_format.

#include <variant>

#include "storage/derived_synopses.h"
#include "storage/roll_ups.h"

namespace synopsis::core {

std::string encode_entry(const Entry& entry, uint64_t seed, int64_t covered_rows);
/// The record must have been written with this seed and for this many rows.
Entry decode_entry(std::string_view bytes, uint64_t seed, int64_t covered_rows);

/// A partition may store this in place of an entry.
std::string encode(const Derivation& derivation, uint64_t seed, int64_t covered_rows);
std::variant<Entry, Derivation> decode_stored_entry(std::string_view bytes, uint64_t seed, int64_t covered_rows);

std::string encode(const RollUp& roll_up);
RollUp decode_roll_up(std::string_view bytes);

std::string encode(const RollUpAccount& account);
RollUpAccount decode_roll_up_account(std::string_view bytes);

/// The seed, the stamp and the shapes. Tables and tracks have records of their own.
std::string encode(const Catalog& catalog);
Catalog decode_catalog(std::string_view bytes);

std::string encode(const Table& table);
Table decode_table(std::string_view bytes);

std::string encode(const Track& track);
Track decode_track(std::string_view bytes);

std::string encode(const StoredPartition& partition);
StoredPartition decode_partition(std::string_view bytes);

std::string encode(const SavedSet& saved);
SavedSet decode_saved_set(std::string_view bytes);

std::string encode(const BatchMark& batch);
BatchMark decode_batch(std::string_view bytes);

std::string encode(const BuildPlan& plan);
BuildPlan decode_plan(std::string_view bytes);

std::string encode(const Delivery& delivery);
Delivery decode_delivery(std::string_view bytes);

}  // namespace synopsis::core
