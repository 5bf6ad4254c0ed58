#pragma once

// The comparison of a cell with literals: the one rule for filters, at a roll-in and in a query.

#include <array>
#include <set>
#include <span>

#include "engine/values/census.h"
#include "engine/values/predicate.h"

namespace synopsis::core {

/// The outcomes of a condition, as bits.
namespace outcome {
inline constexpr uint8_t no = 1;
inline constexpr uint8_t yes = 2;
inline constexpr uint8_t null = 4;
}  // namespace outcome

struct Verdict {
  uint8_t likely = outcome::null;
  uint8_t possible = outcome::null;  ///< More than `likely` if the cell is ambiguous or cannot be read.

  bool certain() const { return possible == likely; }
};

/// SQL's NOT.
inline Verdict negated(Verdict verdict) {
  const auto flipped = [](uint8_t bits) {
    return static_cast<uint8_t>((bits & outcome::null) | (bits & outcome::no) << 1 | (bits & outcome::yes) >> 1);
  };
  return {flipped(verdict.likely), flipped(verdict.possible)};
}

/// What is known of the cells that are compared.
struct Subject {
  Type type = Type::automatic;
  /// Decides what a quoted literal is to `auto` cells. While it is empty, each cell is read as the literal looks.
  Census census{};
  bool only_hashes = false;  ///< Quoted literals are then text, whatever they look like.
};

class CellTest {
 public:
  /// `op` is a comparison, and the literals suit a declared type.
  CellTest(Predicate::Op op, std::span<const Literal> literals, const Subject& subject);

  Predicate::Op op() const { return op_; }
  /// Whether some literal is more than text to it.
  bool reads(Sense sense) const { return !lists_[static_cast<size_t>(sense)].empty(); }
  /// Whether every literal is a time.
  bool reads_only_times() const;
  /// Whether a verdict could be uncertain, going by the census.
  bool may_doubt() const { return may_doubt_; }
  /// The first literal of an ordering that is ambiguous itself, and so cannot be compared.
  const std::string& unusable() const { return unusable_; }

  /// Tells apart the tests that take the same literals in different ways.
  unsigned fingerprint() const;

  /// The literal, if there is just one and it is an integer or a timestamp of whole microseconds.
  const Literal* only_word() const;

  Verdict judge(const CellView& cell, CellReader& reader) const;
  /// For a cell whose verdict is uncertain: the cell and the cause, as a `phrase`.
  std::string explain(const CellView& cell, CellReader& reader) const;

 private:
  /// The literals of one sense, ascending. Instants and floating times are apart.
  struct List {
    std::vector<Literal> values;
    std::vector<Literal> instants;
    bool unquoted = false;

    bool empty() const { return values.empty() && instants.empty(); }
  };

  void add_quoted(const std::string& text, const Subject& subject);
  void add(Sense sense, Literal value, bool quoted);
  bool is_equality() const { return op_ == Predicate::Op::in || op_ == Predicate::Op::not_in; }
  uint8_t by_order(int order) const;
  uint8_t by_text(const CellView& cell) const;
  uint8_t by_value(const List& list, const Literal& value, const TimeZone& zone) const;
  Verdict by_sense(const CellView& cell, Sense sense, CellReader& reader) const;
  Verdict judge_one(const CellView& cell, CellReader& reader) const;

  Predicate::Op op_;
  bool of_lists_;
  bool counted_;
  bool of_text_;  ///< A cell that is no number or time is then a value of its own, and not a stand-in for NULL.
  bool may_be_text_ = false;        ///< The column is partly text, so a quoted literal may be meant as that.
  bool unsure_of_numbers_ = false;  ///< Nothing says whether '1.10' is meant as 1.1.
  bool may_doubt_ = false;
  size_t literals_;
  std::string unusable_;
  std::set<std::string, std::less<>> texts_;
  std::set<std::string> digits_;  ///< The significant ones of each number.
  std::array<List, 3> lists_;     ///< By sense.
};

/// `true` or `false` without quotes. It is text, as which it is tracked, and its word tells it from the quoted one.
inline Literal boolean_literal(bool value) { return {Tag::text, 1, value ? "true" : "false"}; }

}  // namespace synopsis::core
