// Feature requests, which model files carry as text. The input is the channels less one, the window
// size, the rate and kind of signal, and the text.
#include "features/features.hpp"

#include <cmath>

#include "fuzz.hpp"

using namespace myokern;

FUZZ(input) {
  const std::size_t channels = 1 + input.choose(4), size = input.choose(256);
  features::Options options;
  if (const std::size_t rate = input.choose(256)) options.fs = double(rate * rate) / 10;
  const std::size_t kind = input.choose(256);
  options.remove_mean = kind % 2;
  const std::string text(input.rest().begin(), input.rest().end());

  std::optional<features::Plan> plan;
  if (!fuzz::accepted([&] { plan.emplace(std::span(&text, 1), options, channels, size); })) return;
  for (const features::Request& request : features::parse({&text, 1})) {
    const std::string spelling = request.text();
    CHECK(features::parse({&spelling, 1}).at(0).text() == spelling);
  }
  if (plan->cost() > 1 << 22 || plan->columns() > 1 << 14) return;
  CHECK(plan->column_names().size() == plan->columns());

  constexpr double kScales[] = {1, 0, 1e-310, 1e300, NAN, INFINITY};
  std::vector<double> x(channels * size);
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = (double(i * i % 509) - 254) * (i < size ? kScales[kind / 2 % 6] : 1);
  }
  constexpr double kUnwritten = -0x1.23456789abcdep+77;
  std::vector<double> out(plan->columns(), kUnwritten);
  plan->extract(Rows::packed(x.data(), Dtype::f64, 1, channels, size), {out.data(), Dtype::f64}, 1);
  CHECK(std::ranges::count(out, kUnwritten) == 0);
}
