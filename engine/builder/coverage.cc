#include "engine/builder/coverage.h"

#include <algorithm>

namespace synopsis::core {
namespace {

/// A merged partition remembers no more of its column's values.
constexpr size_t most_values = 1000;

Span hull(const Span& a, const Span& b) { return {std::min(a.from, b.from), std::max(a.to, b.to)}; }

std::vector<Coverage::Piece> coalesced(std::vector<Coverage::Piece> pieces) {
  std::ranges::sort(pieces, {}, [](const Coverage::Piece& piece) { return piece.span.from; });
  std::vector<Coverage::Piece> out;
  for (const Coverage::Piece& piece : pieces) {
    if (out.empty() || out.back().span.to < piece.span.from) out.push_back(piece);
    out.back() = {hull(out.back().span, piece.span), hull(out.back().rows, piece.rows)};
  }
  return out;
}

}  // namespace

Coverage Coverage::of_name(std::string_view name) {
  Coverage coverage;
  if (const std::optional<Period> period = Period::named(name)) coverage.pieces = {{period->span(), period->span()}};
  return coverage;
}

bool Coverage::overlaps(const Span& span) const {
  return std::ranges::any_of(pieces, [&](const Piece& piece) { return piece.span.overlaps(span); });
}

double Coverage::share_in(const Span& window) const {
  constexpr double nearly = 1e-6;
  double inside = 0;
  double all = 0;
  bool cut = false;
  for (const Piece& piece : pieces) {
    all += static_cast<double>(piece.rows.to - piece.rows.from);
    cut |= !window.contains(piece.rows);
    if (window.overlaps(piece.rows))
      inside += static_cast<double>(std::min(piece.rows.to, window.to) - std::max(piece.rows.from, window.from));
  }
  return inside == 0 ? 0 : cut ? std::clamp(inside / all, nearly, 1 - nearly) : 1;
}

Coverage joint_coverage(const Coverage& a, const Coverage& b) {
  Coverage joint = {.nulls = a.nulls || b.nulls, .merged = a.merged || b.merged};
  const auto placed = [](const Coverage& each) { return !each.pieces.empty() || (each.nulls && each.values.empty()); };
  if (placed(a) && placed(b)) {
    joint.pieces = a.pieces;
    joint.pieces.insert(joint.pieces.end(), b.pieces.begin(), b.pieces.end());
    joint.pieces = coalesced(std::move(joint.pieces));
  }
  if (a.column != b.column || a.by_value != b.by_value || a.values.size() + b.values.size() > most_values) return joint;
  joint.column = a.column;
  joint.by_value = a.by_value;
  joint.values = a.values;
  for (const Literal& value : b.values) {
    if (std::ranges::find(a.values, value) == a.values.end()) joint.values.push_back(value);
  }
  return joint;
}

}  // namespace synopsis::core
