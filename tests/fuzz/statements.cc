// The parser, and the binder, planner and estimators behind it.

#include "query/statements.h"

#include "query/bind/script.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::shared_ptr<LocalBackend> backend = small_warehouse();
  const std::string_view text = text_of_input(data, size);
  const std::vector<Value> parameters = {int64_t{1}, std::string("0")};
  Budget budget(std::chrono::seconds(2), 64 << 20, {});
  tolerate_refusal([&] {
    backend->execute(text, {0.95, true, budget, parameters}, [](const Result& result) {
      for (const Answer& answer : result.answers) {
        if ((answer.low < 0 && !result.select) || answer.low > answer.estimate || answer.estimate > answer.high)
          throw std::logic_error("an answer contradicts itself");
      }
    });
  });
  tolerate_refusal([&] {
    Cache cache(1 << 20);
    for (Script script(text); script.next();) {
      Transaction never_committed(backend->store(), true);
      const Snapshot& snapshot = never_committed.before();
      const SavedSets saved(snapshot, cache);
      script.bind({snapshot.catalog(), saved, budget, std::nullopt});
      if (changes_warehouse(script.kind()))
        apply_statement(never_committed, cache, budget, script.bind({snapshot.catalog(), saved, budget, parameters}),
                        0.95);
    }
  });
  return 0;
}
