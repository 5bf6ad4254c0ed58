#include "query/plan/scan_mapping.h"

namespace synopsis::core {
namespace {

bool subtracts(const Set::Chain& chain, size_t operand) {
  return operand > 0 &&
         (chain.operators[operand - 1] == SetOp::set_except || chain.operators[operand - 1] == SetOp::except_all);
}

struct Mapper {
  const ScanMap& map;
  const LeafMap& leaves;

  void change(JoinGraph& join, bool adds) const {
    for (Scan& table : join.tables) table = map(table, adds);
    for (std::vector<Partner>& partners : join.partners) {
      for (Partner& partner : partners) partner.set = mapped(*partner.set, adds != partner.negated);
    }
  }

  SetPtr mapped(Set set, bool adds) const {
    if (auto* columns = std::get_if<Set::Columns>(&set.node)) {
      if (SetPtr replaced = leaves ? leaves(set) : nullptr) return replaced;
      columns->table = map(columns->table, adds);
    }
    if (auto* projection = std::get_if<Set::Projection>(&set.node)) change(projection->join, adds);
    if (auto* chain = std::get_if<Set::Chain>(&set.node)) {
      for (size_t i = 0; i < chain->operands.size(); ++i)
        chain->operands[i] = mapped(*chain->operands[i], adds != subtracts(*chain, i));
    }
    return std::make_shared<Set>(std::move(set));
  }
};

struct Visitor {
  const std::function<void(const Scan&, bool)>& visit;

  void enter(const JoinGraph& join, bool adds) const {
    for (const Scan& table : join.tables) visit(table, adds);
    for (const std::vector<Partner>& partners : join.partners) {
      for (const Partner& partner : partners) enter(*partner.set, adds != partner.negated);
    }
  }

  void enter(const Set& set, bool adds) const {
    if (const auto* columns = std::get_if<Set::Columns>(&set.node)) visit(columns->table, adds);
    if (const auto* projection = std::get_if<Set::Projection>(&set.node)) enter(projection->join, adds);
    if (const auto* chain = std::get_if<Set::Chain>(&set.node)) {
      for (size_t i = 0; i < chain->operands.size(); ++i) enter(*chain->operands[i], adds != subtracts(*chain, i));
    }
  }
};

}  // namespace

Measure with_scans(const Measure& measure, const ScanMap& map, const LeafMap& leaves) {
  const Mapper mapper = {map, leaves};
  Measure out = measure;
  for (SetPtr& set : out.sets) set = mapper.mapped(*set, true);
  for (Source& source : out.sources) {
    mapper.change(source.join, true);
    auto bound = std::make_shared<BoundJoin>(*source.bound);
    bound->tables = source.join.tables;
    for (BoundJoin::PartnerOf& each : bound->partners)
      each.partner.set = mapper.mapped(*each.partner.set, !each.partner.negated);
    source.bound = std::move(bound);
  }
  return out;
}

void visit_scans(const Measure& measure, const std::function<void(const Scan&, bool)>& visit) {
  const Visitor visitor = {visit};
  for (const Source& source : measure.sources) visitor.enter(source.join, true);
  // Where there are both, the sets say the same as the sources.
  for (size_t i = 0; measure.sources.empty() && i < measure.sets.size(); ++i) visitor.enter(*measure.sets[i], true);
}

}  // namespace synopsis::core
