#include "engine/families/sample/estimators/cube_parts.h"

#include <algorithm>
#include <cmath>

#include "engine/values/numbers.h"

namespace synopsis::core {

const Cube* cube_with(const SampledPart& part, std::span<const std::string> dimensions,
                      const std::function<bool(const Cube&)>& wanted) {
  if (part.data().whole() || !part.data().cubes) return nullptr;
  for (const Cube& cube : *part.data().cubes) {
    const auto has = [&](const std::string& name) { return cube.dimension(name) != nullptr; };
    if (std::ranges::all_of(dimensions, has) && (!wanted || wanted(cube))) return &cube;
  }
  return nullptr;
}

SampledPart cells_as_part(const SampledPart& part, const Cube& cube, std::span<const std::string> dimensions) {
  SampleData data = {.draws = std::vector<uint32_t>(cube.size()), .counts = cube.rows};
  for (const std::string& name : dimensions) data.filters.push_back({name, cube.dimension(name)->values});
  return part_of(std::move(data), part.rows, part.conventions);
}

// One row of a cell carries its whole sum, so that nothing is rounded.
SampledPart sums_as_part(const SampledPart& part, const Cube& cube, std::span<const std::string> dimensions,
                         const Cube::Sums& sums) {
  SampleData data;
  std::vector<uint64_t> places;
  Values amounts;
  const auto add = [&](size_t cell, int64_t rows, std::optional<double> amount) {
    if (rows <= 0) return;
    places.push_back(cell + 1);
    data.counts.push_back(rows);
    if (!amount) return amounts.add(Tag::null, 0);
    sums.integers ? amounts.add(Tag::integer, std::llround(*amount)) : amounts.add(Tag::real, real_word(*amount));
  };
  for (size_t cell = 0; cell < cube.size(); ++cell) {
    const int64_t valued = std::clamp<int64_t>(sums.counts[cell], 0, std::max<int64_t>(cube.rows[cell], 0));
    add(cell, std::min<int64_t>(valued, 1), sums.totals[cell]);
    add(cell, valued - 1, 0.0);
    add(cell, cube.rows[cell] - valued, std::nullopt);
  }
  for (const std::string& name : dimensions)
    data.filters.push_back({name, cube.dimension(name)->values.looked_up(places)});
  data.filters.push_back({sums.name, std::move(amounts)});
  data.draws.resize(data.counts.size());
  return part_of(std::move(data), part.rows, part.conventions);
}

SampledPart cell_as_part(const SampledPart& part, const std::string& column, const Values& cell) {
  return part_of({.filters = {{column, cell}}, .draws = {0}, .counts = {1}}, 1, part.conventions);
}

}  // namespace synopsis::core
