#pragma once

// A measure with other scans in place of its own.

#include "query/plan/measure.h"

namespace synopsis::core {

/// `adds` says whether more rows in the scan can only raise a count, and not only lower it.
using ScanMap = std::function<Scan(const Scan& scan, bool adds)>;
/// What stands for a set of a table's columns, or null to map its scan like any other.
using LeafMap = std::function<SetPtr(const Set& leaf)>;

Measure with_scans(const Measure& measure, const ScanMap& map, const LeafMap& leaves = {});

/// A scan that stands in the measure several times may be visited as often.
void visit_scans(const Measure& measure, const std::function<void(const Scan& scan, bool adds)>& visit);

}  // namespace synopsis::core
