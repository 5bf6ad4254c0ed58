#pragma once

#include <span>
#include <vector>

namespace synopsis::core {

/// The circular cross-correlation of `signal` with each of `kernels` in turn; for one kernel,
/// out[j] = sum over i of kernel[i] * signal[(i + j) mod n]. All have one length. Safe from any thread.
std::vector<double> cross_correlate(std::span<const double> signal, std::span<const std::vector<double>> kernels);

}  // namespace synopsis::core
