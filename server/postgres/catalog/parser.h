#pragma once

#include <set>

#include "engine/base/fail.h"
#include "server/postgres/catalog/syntax.h"
#include "server/postgres/tokens.h"

namespace synopsis::core::postgres::catalog {

class Parser {
 public:
  Parser(std::string_view text, const Catalog& warehouse) : in_(text), warehouse_(warehouse) {}

  SelectPtr statement();
  /// Whether it has come by a relation that is not the system's.
  bool reads_others() const { return reads_others_; }

 private:
  /// Counts one level of nesting while it lives, and refuses too many.
  class Nested {
   public:
    explicit Nested(Parser& parser);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { --parser_.depth_; }

   private:
    Parser& parser_;
  };

  // parse_select.cc
  void count_source();
  bool at_select() const;
  SelectPtr select();
  SelectPtr enclosed_select();
  Select core();
  Select values();
  Source from();
  Source joined();
  Source source();
  std::string alias();
  std::vector<std::string> names();
  std::vector<SortKey> sort_keys();

  // parse_expression.cc
  ExprPtr finish(Expr expression);
  ExprPtr call(std::string word, std::vector<ExprPtr> arguments);
  std::vector<ExprPtr> expressions();
  ExprPtr expression();
  ExprPtr conjunction();
  ExprPtr test();
  ExprPtr membership(ExprPtr subject);
  ExprPtr binary(size_t level);
  std::string accept_operator(size_t level);
  ExprPtr postfix();
  ExprPtr primary();
  ExprPtr named();
  ExprPtr function(std::string name);
  ExprPtr subquery(std::string use);
  ExprPtr choice();
  ExprPtr cast(ExprPtr value);

  Tokens in_;
  const Catalog& warehouse_;
  std::set<std::string> named_;  ///< By WITH.
  size_t depth_ = 0;
  size_t deepest_ = 0;  ///< Of the expressions in the subquery at hand.
  size_t nodes_ = 0;
  size_t nested_nodes_ = 0;
  size_t sources_ = 0;
  bool reads_others_ = false;
};

}  // namespace synopsis::core::postgres::catalog
