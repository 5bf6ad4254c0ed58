#pragma once

#include "server/postgres/catalog/compiler.h"

namespace synopsis::core::postgres::catalog {

/// FROM and WHERE, as nested loops. Each condition is tested as soon as its relations have rows.
class FromClause {
 public:
  /// Adds the relations to the scope.
  FromClause(Compiler& compiler, const Select& select, Scope& scope);

  /// Keeps what the frames point into in `kept`.
  std::vector<Frame> frames(const Frame* outer, std::vector<std::shared_ptr<const Rows>>& kept) const;

 private:
  struct Node {
    size_t first = 0;  ///< Of its relations.
    size_t end = 0;
    CompiledQuery relation{};
    std::vector<Node> sides{};
    bool outer = false;
    std::vector<Compiled> on{};
    std::vector<Compiled> where{};
  };
  struct Run {
    Frame frame;
    std::vector<std::shared_ptr<const Rows>>& kept;
  };

  Node node_of(const Source& source, Scope& scope);
  CompiledQuery relation_of(const Source& source, Scope& scope);
  CompiledQuery function_of(const Source& source, Scope& scope);
  void add_condition(const Expr& condition, Scope& scope);
  void visit(const Node& node, Run& run, const std::function<void()>& next) const;

  Compiler& compiler_;
  Node root_;
};

}  // namespace synopsis::core::postgres::catalog
