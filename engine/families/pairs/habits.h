#pragma once

#include <span>

namespace synopsis::core {

struct OpenPair;

/// How the slots of one pair hit together. A share of the hits is `casual`, and independent. The others follow a Pólya
/// urn: after i misses, they come at 1 / (1 + i x contagion) of their rate. A negative contagion is in units of the
/// rate, and at -1 no pair has two hits.
struct Habits {
  double contagion = 0;
  double casual = 0;

  /// Independent hits, unless the explored slots show otherwise.
  static Habits fitted(std::span<const OpenPair> pairs);

  /// That the slots from `from` to `to` all miss, given that those before did.
  double chance_of_misses(double rate, double from, double to) const;
};

}  // namespace synopsis::core
