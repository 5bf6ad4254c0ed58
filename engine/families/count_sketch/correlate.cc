// The only file that uses FFTW, which is under the GPL.

#include "engine/families/count_sketch/correlate.h"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

namespace synopsis::core {
namespace {

/// Memory with the alignment that the plans were made for.
template <typename T>
auto allocate(size_t count) {
  std::unique_ptr<T, void (*)(void*)> buffer(static_cast<T*>(fftw_malloc(sizeof(T) * count)), fftw_free);
  if (!buffer) throw std::bad_alloc();
  return buffer;
}

/// FFTW's planner is not thread-safe; only executing a plan is.
std::mutex planner_mutex;

struct Plans {
  explicit Plans(size_t length) {
    const auto reals = allocate<double>(length);
    const auto spectrum = allocate<fftw_complex>(length / 2 + 1);
    const std::lock_guard lock(planner_mutex);
    forward = fftw_plan_dft_r2c_1d(static_cast<int>(length), reals.get(), spectrum.get(), FFTW_ESTIMATE);
    inverse = fftw_plan_dft_c2r_1d(static_cast<int>(length), spectrum.get(), reals.get(), FFTW_ESTIMATE);
  }
  Plans(const Plans&) = delete;
  Plans& operator=(const Plans&) = delete;
  ~Plans() {
    const std::lock_guard lock(planner_mutex);
    fftw_destroy_plan(forward);
    fftw_destroy_plan(inverse);
  }

  fftw_plan forward;
  fftw_plan inverse;
};

std::shared_ptr<const Plans> plans_for(size_t length) {
  constexpr size_t most_lengths = 16;
  static std::mutex mutex;
  static std::map<size_t, std::shared_ptr<const Plans>> cache;
  const std::lock_guard lock(mutex);
  if (const auto found = cache.find(length); found != cache.end()) return found->second;
  if (cache.size() == most_lengths) cache.clear();
  return cache.emplace(length, std::make_shared<Plans>(length)).first->second;
}

}  // namespace

std::vector<double> cross_correlate(std::span<const double> signal, std::span<const std::vector<double>> kernels) {
  const size_t length = signal.size();
  const size_t frequencies = length / 2 + 1;
  const std::shared_ptr<const Plans> plans = plans_for(length);
  const auto reals = allocate<double>(length);
  const auto product = allocate<fftw_complex>(frequencies);
  const auto factor = allocate<fftw_complex>(frequencies);
  std::copy(signal.begin(), signal.end(), reals.get());
  fftw_execute_dft_r2c(plans->forward, reals.get(), product.get());
  for (const std::vector<double>& kernel : kernels) {
    std::copy(kernel.begin(), kernel.end(), reals.get());
    fftw_execute_dft_r2c(plans->forward, reals.get(), factor.get());
    for (size_t i = 0; i < frequencies; ++i) {
      double* const x = product.get()[i];
      const double* const k = factor.get()[i];
      const double real = x[0] * k[0] + x[1] * k[1];
      x[1] = x[1] * k[0] - x[0] * k[1];
      x[0] = real;
    }
  }
  fftw_execute_dft_c2r(plans->inverse, product.get(), reals.get());
  std::vector<double> out(length);
  const double scale = 1 / static_cast<double>(length);
  std::transform(reals.get(), reals.get() + length, out.begin(), [scale](double value) { return value * scale; });
  return out;
}

}  // namespace synopsis::core
