// Runs one function of the C interface on standard input, so that the Python tests can judge a
// build that Python cannot load: another CPU's, or a sanitizer's.
#include <cstring>
#include <map>
#include <string>
#include <thread>

#include "program.hpp"

namespace {

using Doubles = std::vector<double>;
using Bytes = std::vector<uint8_t>;

char** arguments;
const char* word() { return *arguments++; }
size_t number() { return std::strtoul(word(), nullptr, 10); }

void cumulants() {
  const size_t n = number(), max_lag = number();
  const auto x = read_all<double>();
  Doubles out(x.size() / n * mk_cumulant_count(max_lag));
  ok(mk_cumulants(x.data(), MK_F64, x.size() / n, n, max_lag, 0, out.data()));
  print(out);
}

void features() {
  const char* names = word();
  const size_t channels = number(), size = number(), fs = number();
  const auto x = read_all<double>();
  mk_features* plan;
  ok(mk_features_create(names, channels, size, fs, 0, &plan));
  const size_t count = x.size() / (channels * size);
  Doubles out(count * mk_features_columns(plan));
  ok(mk_features_extract(plan, x.data(), MK_F64, count, out.data()));
  mk_features_free(plan);
  print(out);
}

void wavelet() {
  const char* name = word();
  const size_t cols = number(), levels = number(), ndim = number();
  const mk_dtype dtype = std::strcmp(name, "cdf53") == 0 ? MK_I64 : MK_F64;
  const auto x = read_all<double>();
  Doubles c(x.size()), back(x.size());
  const size_t rows = x.size() / cols;
  ok(mk_wavelet_forward(x.data(), dtype, rows, cols, name, levels, ndim, nullptr, c.data()));
  ok(mk_wavelet_inverse(c.data(), dtype, rows, cols, name, levels, ndim, nullptr, back.data()));
  print(c), print(back);
}

void spiht_encode() {
  const size_t cols = number(), levels = number();
  Bytes out(number());
  const auto c = read_all<double>();
  size_t size;
  ok(mk_spiht_encode(c.data(), c.size() / cols, cols, levels, 2, out.data(), out.size(), &size));
  out.resize(size);
  print(out);
}

void spiht_decode() {
  const auto data = read_all<uint8_t>();
  size_t rows, cols;
  expect(mk_spiht_decode(data.data(), data.size(), nullptr, 0, &rows, &cols) == MK_TOO_SMALL,
         mk_last_error());
  Doubles out(rows * cols);
  ok(mk_spiht_decode(data.data(), data.size(), out.data(), out.size(), &rows, &cols));
  print(out);
}

void emd() {
  const size_t most = number(), sifts = number();
  const auto x = read_all<double>();
  Doubles imfs(most * x.size()), residue(x.size());
  size_t count;
  ok(mk_emd(x.data(), x.size(), most, sifts, imfs.data(), residue.data(), &count));
  imfs.resize(count * x.size());
  print(imfs), print(residue);
}

void neighbors() {
  const size_t dims = number(), queries = number(), k = number();
  const auto x = read_all<double>();  // the queries, then the points
  mk_index* index;
  ok(mk_index_create(&x[queries * dims], MK_F64, x.size() / dims - queries, dims, &index));
  Doubles distances(queries * k);
  std::vector<int64_t> indices(queries * k);
  ok(mk_index_query(index, x.data(), MK_F64, queries, k, distances.data(), indices.data()));
  mk_index_free(index);
  print(distances), print(Doubles(indices.begin(), indices.end()));
}

void encode() {
  mk_encode_options options{};
  options.method = word();
  options.bits_per_sample = number(), options.workers = 2;
  const size_t channels = number();
  const auto x = read_all<int16_t>();
  Bytes out(mk_encode_bound(MK_I16, channels, x.size() / channels, &options));
  size_t size;
  ok(mk_encode(x.data(), MK_I16, channels, x.size() / channels, &options, out.data(), out.size(),
               &size));
  out.resize(size);
  print(out);
}

void decode() {
  const auto data = read_all<uint8_t>();
  mk_decode_options options{};
  options.workers = 2;
  mk_info info;
  ok(mk_decode_info(data.data(), data.size(), &options, &info));
  constexpr size_t kItemSize[] = {1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8, 1};
  Bytes out(info.channels * info.samples * kItemSize[info.dtype]);
  ok(mk_decode(data.data(), data.size(), 0, info.samples, &options, out.data(), out.size()));
  print(out);
}

// Sends one channel through the incremental codec in packets, loses one, and prints what arrives.
void packets() {
  mk_encode_options options{};
  const size_t n = options.block_length = number(), lost = number();
  const auto x = read_all<int16_t>();
  mk_encoder* encoder;
  mk_decoder* decoder;
  ok(mk_encoder_create(MK_I16, 1, &options, &encoder));
  ok(mk_decoder_create(nullptr, 1, &decoder));
  std::vector<int16_t> received(x.size()), block(n);
  Bytes packet(mk_encode_bound(MK_I16, 1, n, &options));
  for (size_t i = 0, size; i < x.size() / n; ++i) {
    ok(mk_encoder_push(encoder, &x[i * n], n));
    ok(mk_encoder_take(encoder, packet.data(), packet.size(), &size));
    if (i != lost) ok(mk_decoder_push(decoder, packet.data(), size));
    uint64_t start;
    ok(mk_decoder_take(decoder, block.data(), 2 * n, &start, &size));
    if (size > 0) std::memcpy(&received[start], block.data(), 2 * size);
  }
  mk_info info;
  ok(mk_decoder_info(decoder, &info));
  expect(info.dtype == MK_I16 && info.channels == 1, "wrong description");
  ok(mk_encoder_finish(encoder));
  mk_encoder_free(encoder), mk_decoder_free(decoder);
  print(received);
}

// Three threads run their own streams of one model at once.
void stream() {
  mk_model* model = load_model(word());
  mk_stream_options options{};
  options.hop = number();
  const auto x = read_all<double>();
  const size_t samples = x.size() / mk_model_channels(model);
  std::vector<std::vector<int32_t>> results(3, std::vector<int32_t>(samples));
  std::vector<std::thread> threads;
  for (auto& classes : results) {
    threads.emplace_back([&] {
      mk_stream* stream;
      ok(mk_stream_create(model, &options, &stream));
      const mk_decisions out{classes.size(), classes.data(), nullptr, nullptr};
      size_t count;
      ok(mk_stream_push(stream, x.data(), MK_F64, samples, &out, &count));
      classes.resize(count);
      mk_stream_free(stream);
    });
  }
  for (std::thread& thread : threads) thread.join();
  expect(results[0] == results[1] && results[0] == results[2], "the threads disagree");
  for (const int32_t index : results[0])
    std::puts(index < 0 ? "none" : mk_model_label(model, index));
  mk_model_free(model);
}

// Prints the status of each bad call.
void misuse() {
  const double x[4] = {1, 2, 3, 4};
  const uint8_t junk[32] = {1, 2, 3};
  double out[19];
  uint8_t byte;
  size_t size;
  mk_info info;
  mk_model* model;
  mk_stream* stream;
  const auto show = [](mk_status status) { std::puts(mk_status_text(status)); };
  show(mk_cumulants(nullptr, MK_F64, 1, 4, 2, 0, out));
  show(mk_cumulants(x, MK_U8, 1, 4, 2, 0, out));
  show(mk_model_of_features("MAVV", 1, 4, 0, 0, &model));
  std::puts(mk_last_error());
  show(mk_model_load(junk, sizeof junk, 0, &model));
  show(mk_decode_info(junk, sizeof junk, nullptr, &info));
  show(mk_encode(x, MK_F64, 1, 4, nullptr, &byte, 1, &size));

  ok(mk_model_of_features("MAV", 1, 4, 0, 0, &model));
  ok(mk_stream_create(model, nullptr, &stream));
  mk_model_free(model);
  mk_decisions decisions{0, nullptr, nullptr, out};
  show(mk_stream_push(stream, x, MK_F64, 4, &decisions, &size));
  decisions.capacity = size;
  ok(mk_stream_push(stream, x, MK_F64, 4, &decisions, &size));
  std::printf("%zu row: %g\n", size, out[0]);
  mk_stream_free(stream);
}

}  // namespace

int main(int, char** argv) {
  const std::map<std::string, void (*)()> commands = {
      {"about", [] { std::printf("%s %s", mk_version(), mk_isa()); }},
      {"cumulants", cumulants},
      {"features", features},
      {"wavelet", wavelet},
      {"spiht-encode", spiht_encode},
      {"spiht-decode", spiht_decode},
      {"emd", emd},
      {"neighbors", neighbors},
      {"encode", encode},
      {"decode", decode},
      {"packets", packets},
      {"stream", stream},
      {"misuse", misuse}};
  arguments = argv + 1;
  commands.at(word())();
}
