#pragma once

// The public result types to and from the protocol's structs. Lists of them go through `write_list` and `read_list`.

#include "server/native/wire_errors.h"
#include "server/native/wire_joins.h"
#include "storage/backup.h"
#include "storage/capnp_text.h"
#include "synopsis/result.h"

namespace synopsis::core {

void write_result(wire::Result::Builder out, const Result& result);
Result read_result(wire::Result::Reader in);

void write_value(wire::Value::Builder out, const Value& value);
Value read_value(wire::Value::Reader in);

void write_description(wire::Description::Builder out, const Description& description);
Description read_description(wire::Description::Reader in);

void write_row_set(wire::RowSet::Builder out, const RowSet& rows);
RowSet read_row_set(wire::RowSet::Reader in);

void write_summary(wire::Summary::Builder out, const RollInSummary& summary);
RollInSummary read_summary(wire::Summary::Reader in);

void write_table(wire::Table::Builder out, const TableInfo& table);
TableInfo read_table(wire::Table::Reader in);

void write_partition(wire::Partition::Builder out, const PartitionInfo& partition);
PartitionInfo read_partition(wire::Partition::Reader in);

void write_profile(wire::Profile::Builder out, const Profile& profile);
Profile read_profile(wire::Profile::Reader in);

void write_verification(wire::Verification::Builder out, const Verification& verification);
Verification read_verification(wire::Verification::Reader in);

void write_metric(wire::Metric::Builder out, const Metric& metric);
Metric read_metric(wire::Metric::Reader in);

void write_page_record(wire::Record::Builder out, const Page::value_type& record);
Page::value_type read_page_record(wire::Record::Reader in);

}  // namespace synopsis::core
