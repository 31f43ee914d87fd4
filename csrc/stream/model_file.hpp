// Reads the tree of values in a model file. docs/model-format.md specifies it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/bytes.hpp"

namespace myokern::stream {

/// One value of the tree. It points into the file's bytes. An accessor that meets another kind of
/// value throws CorruptError.
class Value {
 public:
  bool is_none() const noexcept { return tag_ == Tag::none; }
  bool is_text() const noexcept { return tag_ == Tag::text; }
  bool is_object() const noexcept { return tag_ == Tag::object; }
  /// Whether numbers() applies.
  bool is_array() const noexcept { return tag_ == Tag::array; }

  /// Any bool, integer or float.
  double number() const;
  /// An integer of at least 1.
  std::size_t count() const;
  /// A text, or an object's class.
  std::string_view text() const;
  /// The items of a list, a tuple or a label array.
  const std::vector<Value>& items() const;

  /// The length of a vector or a label array.
  std::size_t length() const { return is_array() ? shape(1)[0] : items().size(); }
  /// Item `i` of a vector or a label array, as a number (NaN for a text) and as text.
  std::pair<double, std::string> label(std::size_t i) const;

  /// An entry of a map, or an object's parameter or attribute. find() gives null if it is absent.
  const Value& operator[](std::string_view key) const;
  const Value* find(std::string_view key) const noexcept;

  /// An array's shape, which must have `ndim` axes.
  const std::vector<std::size_t>& shape(std::size_t ndim) const;
  /// An array's values in C order. There must be `size` of them, all finite.
  std::vector<double> numbers(std::size_t size) const;

 private:
  enum class Tag : std::uint8_t {
    none,
    no,
    yes,
    integer,
    real,
    text,
    list,
    tuple,
    map,
    array,
    labels,
    object,
    repeat
  };
  class Parser;
  friend struct ModelFile;

  [[noreturn]] void refuse(const char* expected) const;

  Tag tag_ = Tag::none;
  double number_ = 0;
  std::int64_t integer_ = 0;
  std::string_view key_, text_;
  ByteSpan data_;
  std::vector<std::size_t> shape_;
  std::vector<Value> items_;
};

/// A file's tree, and what its version says of it.
struct ModelFile {
  static constexpr std::uint32_t kLatestVersion = 3;

  /// Checks the whole file.
  static ModelFile parse(ByteSpan file);
  /// The file at the start of `bytes`, without what pads it.
  static ByteSpan unpadded(ByteSpan bytes);

  bool has_program() const noexcept { return version >= 2; }
  bool may_repeat_arrays() const noexcept { return version >= 2; }

  std::uint32_t version;
  Value root;
};

}  // namespace myokern::stream
