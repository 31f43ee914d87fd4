// What the test programs share: binary input and output, and stopping at the first failure.
#pragma once

#include <myokern.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#if defined(_WIN32)
#include <fcntl.h>
#include <io.h>

// Or Windows would translate line ends in the samples.
inline const int binary_streams = _setmode(0, _O_BINARY) + _setmode(1, _O_BINARY);
#endif

inline void expect(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "%s\n", what);
  std::exit(1);
}

inline void ok(mk_status status) { expect(status == MK_OK, mk_last_error()); }

template <class T>
std::vector<T> read_all(std::FILE* file = stdin) {
  std::vector<T> values;
  T block[4096];
  while (const size_t n = std::fread(block, sizeof(T), 4096, file)) {
    values.insert(values.end(), block, block + n);
  }
  return values;
}

template <class T>
void print(const std::vector<T>& values) {
  if (!values.empty()) std::fwrite(values.data(), sizeof(T), values.size(), stdout);
}

inline mk_model* load_model(const char* path) {
  std::FILE* file = std::fopen(path, "rb");
  expect(file, "cannot open the model");
  const auto bytes = read_all<uint8_t>(file);
  std::fclose(file);
  mk_model* model;
  ok(mk_model_load(bytes.data(), bytes.size(), 0, &model));
  return model;
}
