// The parser, and the planner and estimators behind it.

#include "query/statements.h"

#include "query/syntax/parser.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::shared_ptr<LocalBackend> backend = small_warehouse();
  const std::string_view text = text_of_input(data, size);
  Budget budget(std::chrono::seconds(2), 64 << 20, {});
  tolerate_refusal([&] {
    backend->execute(text, {0.95, true, budget}, [](const Result& result) {
      for (const Answer& answer : result.answers) {
        if (answer.low < 0 || answer.low > answer.estimate || answer.estimate > answer.high)
          throw std::logic_error("an answer contradicts itself");
      }
    });
  });
  tolerate_refusal([&] {
    Scanner in(text);
    Cache cache(1 << 20);
    while (const auto statement = parse_statement(in)) {
      Transaction never_committed(backend->store(), true);
      if (statement->writes()) apply_statement(never_committed, cache, budget, *statement, 0.95);
    }
  });
  return 0;
}
