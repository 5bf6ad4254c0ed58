#include "synopsis/parts.h"

#include "engine/builder/build.h"
#include "storage/records.h"

namespace synopsis {

std::string Definition::serialize() const { return core::encode(*plan_); }

Definition Definition::parse(std::string_view bytes) {
  return Definition(std::make_shared<core::BuildPlan>(core::decode_plan(bytes)));
}

Parts Parts::build(const Definition& definition, const Source& source, const BuildOptions& options) {
  return Parts(std::make_shared<core::Delivery>(core::build(*definition.plan_, source, options, true)));
}

Parts Parts::merge(const Definition& definition, std::span<const Parts> parts) {
  std::vector<const core::Delivery*> deliveries;
  for (const Parts& part : parts) deliveries.push_back(part.delivery_.get());
  return Parts(std::make_shared<core::Delivery>(core::merge_deliveries(*definition.plan_, deliveries)));
}

std::vector<std::string> Parts::partitions() const {
  std::vector<std::string> names;
  for (const core::Partition& partition : delivery_->partitions) names.push_back(partition.name);
  return names;
}

uint64_t Parts::skipped_rows() const { return delivery_->skipped_rows; }

std::vector<Parts> Parts::split() const {
  core::Delivery next = *delivery_;
  std::vector<Parts> pieces;
  for (const core::Partition& partition : delivery_->partitions) {
    next.partitions = {partition};
    pieces.push_back(Parts(std::make_shared<core::Delivery>(next)));
    // The first piece alone carries the totals, so that merging the pieces gives them back.
    next.rows = 0;
    next.skipped_rows = 0;
    next.notes.clear();
  }
  return pieces;
}

std::string Parts::serialize() const { return core::encode(*delivery_); }

Parts Parts::parse(std::string_view bytes) {
  return Parts(std::make_shared<core::Delivery>(core::decode_delivery(bytes)));
}

}  // namespace synopsis
