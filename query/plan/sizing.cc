#include "query/plan/sizing.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/families/families.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// The papers' bounds for these parameters need the size of the result beforehand, and are far above what is needed. So
/// they go by the relative standard error that suite `pairs` measures, which is `spread` over the parameter's root.
struct Measured {
  Method method;
  uint32_t Params::*member;
  std::string_view name;
  double spread;
  uint32_t most;
  std::string_view data;
};
constexpr std::array measured = {
    Measured{Method::pairs, &Params::sample_rows, "sample_rows", 6, limits::max_sample_rows, "a social graph"},
    Measured{Method::jd, &Params::sketches, "sketches", 2.7, limits::max_sketches, "random graphs"},
    Measured{Method::linear_jd, &Params::sketches, "sketches", 1.0, limits::max_sketches, "random graphs"}};

/// Null if the plan has no error or no projection, or gives the parameter itself.
const Measured* measured_for(const Plan& plan, std::optional<Method> method) {
  bool projects = false;
  plan.visit_measures([&](const Measure& measure) {
    for (const SetPtr& set : measure.sets)
      visit_leaves(*set, [&](const Set& leaf) { projects |= std::holds_alternative<Set::Projection>(leaf.node); });
  });
  const auto* found = std::ranges::find(measured, method.value_or(Method::pairs), &Measured::method);
  const bool applies = projects && plan.settings.error != 0 && found != measured.end();
  return applies && plan.settings.params.*found->member == 0 ? found : nullptr;
}

double wanted_size(const Measured& rule, const Settings& settings) {
  return std::ceil(std::pow(rule.spread * normal_radius(settings.confidence) / settings.error, 2));
}

}  // namespace

Params sized_by_error(const Plan& plan, std::optional<Method> method) {
  Params params = plan.settings.params;
  if (const Measured* rule = measured_for(plan, method)) {
    // A program that asks for a rough answer gets no less than it would without asking.
    const double least = family(rule->method).defaults.*rule->member;
    params.*rule->member =
        static_cast<uint32_t>(std::clamp<double>(wanted_size(*rule, plan.settings), least, rule->most));
  }
  if (plan.settings.error == 0) return params;
  if (method == Method::linear_jd) params.size = 0;
  if (method == Method::jd) params.size = std::max(params.size, family(Method::jd).defaults.size);
  return params;
}

std::vector<std::string> sizing_notes(const Plan& plan) {
  const Settings& settings = plan.settings;
  if (settings.error == 0) return {};
  std::vector<std::string> notes;
  if (plan.method != Method::jd && plan.method != Method::linear_jd)
    notes.push_back(
        fmt::format("size = {} is by the bound of Beyer et al., which holds for any data", settings.params.size));
  const Measured* rule = measured_for(plan, plan.method);
  if (rule == nullptr) return notes;
  const uint32_t chosen = sized_by_error(plan, plan.method).*rule->member;
  notes.push_back(
      fmt::format("{} = {} is by the error measured on {}, and is no bound; each answer has its own interval",
                  rule->name, chosen, rule->data));
  if (wanted_size(*rule, settings) > chosen) {
    notes.push_back(fmt::format("that is the limit, and gives an error of about {:.2g}",
                                rule->spread * normal_radius(settings.confidence) / std::sqrt(chosen)));
  }
  return notes;
}

}  // namespace synopsis::core
