// seeds DIRECTORY FILE...: writes each target's first inputs to DIRECTORY/TARGET. They come from
// the frozen samples among the files, which it knows by their first bytes, and from today's
// encoders.
#include <cmath>
#include <filesystem>
#include <fstream>

#include "codec/container.hpp"
#include "codec/published/codebook.hpp"
#include "features/catalog.hpp"
#include "spiht/spiht.hpp"
#include "streams.hpp"

using namespace myokern;

namespace {

std::filesystem::path directory;

void write(const std::string& target, std::initializer_list<std::size_t> choices, ByteSpan rest) {
  static int count = 0;
  std::filesystem::create_directories(directory / target);
  std::ofstream out(directory / target / concat("seed-", ++count), std::ios::binary);
  for (const std::size_t choice : choices) out.put(static_cast<char>(choice));
  out.write(reinterpret_cast<const char*>(rest.data()), static_cast<std::streamsize>(rest.size()));
  CHECK(out.flush());
}

template <class Range>
ByteSpan bytes_of(const Range& items) {
  return {reinterpret_cast<const std::uint8_t*>(items.data()), items.size() * sizeof items[0]};
}

/// The stream for the container, and each of its blocks for that method's decoder.
void add_stream(ByteSpan stream) {
  write("container", {}, stream);
  const codec::Info info = codec::read_header(stream, {});
  stream = stream.subspan(codec::header_size(stream).value());
  while (const auto head = codec::read_head(stream, info, 0)) {
    const auto method = static_cast<codec::Method>(head->kind);
    if (head->has_samples() && method != codec::Method::stored) {
      std::string target = concat("block_", codec::method_name(method));
      std::ranges::replace(target, '-', '_');
      const std::size_t last = head->samples - 1;
      write(target, {std::size_t(info.dtype), info.channels() - 1, last % 256, last / 256},
            head->payload(stream));
    }
    stream = stream.subspan(head->record_size());
  }
}

void add_file(const char* path) {
  std::ifstream in(path, std::ios::binary);
  const std::string text(std::istreambuf_iterator<char>(in), {});
  if (text.starts_with("\x89MYO")) add_stream(bytes_of(text));
  if (text.starts_with("MSP\1")) write("spiht", {}, bytes_of(text));
  if (text.starts_with("MCB\1")) write("codebook", {}, bytes_of(text));
  if (text.starts_with("MYOT")) write("tiny", {}, bytes_of(text));
  if (text.starts_with("MYOMODEL")) write("model", {}, bytes_of(text));
}

/// Bursts of coloured noise in whole numbers, alike from one `period` to the next.
template <class T>
std::vector<T> bursts(std::size_t count, std::size_t period, double step) {
  std::vector<T> x(count);
  std::uint32_t state = 1;
  double level = 0;
  for (std::size_t i = 0; i < count; ++i) {
    state = state * 1664525 + 1013904223;
    level = 0.8 * level + (double(state >> 24) - 127.5) * (i / 70 % 3 ? 0.2 : 0.02);
    x[i] = static_cast<T>(std::round(level) * step + (i >= period ? x[i - period] : 0));
  }
  return x;
}

template <class T>
void add_encoded(codec::Dtype dtype, std::size_t channels, double step) {
  constexpr std::size_t kSamples = 300;
  const std::vector<T> x = bursts<T>(channels * kSamples, kSamples, step);
  const codec::Description description{dtype, {channels}, 1000, {channels, "a"}, {channels, "V"}};
  const codec::ConstRows rows{x.data(), kSamples, kSamples};
  for (std::size_t mode = 0; mode < 4 * codec::methods().size(); ++mode) {
    codec::Options options = fuzz::options_for(mode / 4);
    if (mode % 4 == 1) options.prd = 20;
    if (mode % 4 == 2) options.bits_per_sample = 3;
    if (mode % 4 == 3) options.max_error = 2 * step;
    options.block_length = channels > 1 ? 192 : 0;
    // Not every method takes every target.
    if (!fuzz::accepted([&] { add_stream(codec::encode(description, rows, options)); })) continue;
    write("round_trip", {std::size_t(dtype), channels - 1, mode, 160, 0, 0},
          bytes_of(x).first(600));
  }
  codec::Encoder encoder(description);
  Bytes unstated_length;
  encoder.push({x.data(), 100, kSamples}, unstated_length);
  encoder.flush(unstated_length);
  encoder.push({x.data() + 100, 50, kSamples}, unstated_length);
  encoder.finish(unstated_length);
  add_stream(unstated_length);
  Bytes two_runs = unstated_length;
  two_runs.insert(two_runs.end(), unstated_length.begin(), unstated_length.end());
  write("container", {}, two_runs);
}

/// Two stored orders of a 2 × 2 block, with codes of one bit.
void add_codebook() {
  Bytes file = {'M', 'C', 'B', 1};
  ByteWriter out(file);
  out.put(std::uint64_t{7});
  for (const std::uint32_t field : {2, 2, 5, 3}) out.put(field);
  for (const std::uint8_t bits : {1, 1}) out.put(bits);
  for (const float rank : {0.0, 1.5, 2.0, 3.0, 2.5, 1.0, 0.0, 3.0}) out.put(rank);
  CHECK(codec::published::Codebook(file).side() == 2);
  write("codebook", {}, file);
}

}  // namespace

int main(int count, char** arguments) {
  CHECK(count >= 2);
  directory = arguments[1];
  std::for_each(arguments + 2, arguments + count, add_file);

  add_encoded<std::int16_t>(codec::Dtype::i16, 1, 1);
  add_encoded<std::int32_t>(codec::Dtype::i32, 3, 17);
  add_encoded<float>(codec::Dtype::f32, 2, 0.0037);
  add_codebook();

  const std::vector<double> x = bursts<double>(19 * 24, 24, 1);
  write("spiht", {}, spiht::encode(x, {{19, 24, 2}, 2, spiht::Kind::float64}, 300));
  write("spiht", {}, spiht::encode(x, {{1, x.size(), 4}, 1, spiht::Kind::integer}));
  for (const std::size_t raw : {0, 1}) {
    write("emd", {0, 0, raw}, bytes_of(x).first(1600));
    write("neighbors", {2, 2, 12, raw}, bytes_of(x));
  }
  for (const features::Entry& entry : features::catalog()) {
    std::string text = concat(entry.name, "(");
    for (const features::Parameter& parameter : entry.parameters) {
      if (parameter.name.empty()) continue;
      const bool number = parameter.wavelet.empty();
      text += concat(parameter.name, "=",
                     number ? concat(parameter.fallback) : concat(parameter.wavelet), ",");
    }
    write("features", {1, 64, 100, 0}, bytes_of(entry.name));
    write("features", {2, 37, 100, 1}, bytes_of(text + "log=1)"));
  }
  for (const features::NamedSet& set : features::named_sets()) {
    write("features", {1, 64, 100, 0}, bytes_of(set.name));
  }
}
