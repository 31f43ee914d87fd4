#include "stream/model_file.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "base/error.hpp"

namespace myokern::stream {
namespace {

constexpr std::string_view kMagic = "MYOMODEL";
constexpr std::size_t kChecksumSize = 4;
constexpr std::size_t kMaxDepth = 32, kMaxAxes = 8, kMaxValues = 1 << 20;

/// Calls `f` with a value of the type that `code` names.
template <class F>
void with_type(std::string_view code, F f) {
  if (code == "f8") return f(double{});
  if (code == "f4") return f(float{});
  if (code == "i8") return f(std::int64_t{});
  if (code == "i4") return f(std::int32_t{});
  if (code == "i2") return f(std::int16_t{});
  if (code == "i1") return f(std::int8_t{});
  if (code == "u8") return f(std::uint64_t{});
  if (code == "u4") return f(std::uint32_t{});
  if (code == "u2") return f(std::uint16_t{});
  if (code == "u1" || code == "b1") return f(std::uint8_t{});
  fail<CorruptError>("the model holds an array of an unknown type");
}

/// Cuts `file` to its own length.
ByteSpan checked_body(ByteSpan& file, std::uint32_t& version) {
  const std::size_t start = std::min(file.size(), kMagic.size());
  if (!std::equal(file.begin(), file.begin() + start, kMagic.begin())) {
    fail<CorruptError>("not a myokern model: write one with myokern.save");
  }
  ByteReader in(file, "the model file");
  in.bytes(kMagic.size());
  version = in.get<std::uint32_t>();
  const ByteSpan body = in.bytes(in.get<std::uint64_t>());
  const auto checksum = in.get<std::uint32_t>();
  file = file.first(file.size() - in.remaining());
  if (!checksum_matches(file.first(file.size() - kChecksumSize), checksum)) {
    fail<CorruptError>("the model file is damaged: its checksum does not match");
  }
  if (version < 1 || version > ModelFile::kLatestVersion) {
    fail<CorruptError>("the model has format version ", version, ", and this release reads 1 to ",
                       ModelFile::kLatestVersion, ": upgrade myokern");
  }
  return body;
}

}  // namespace

class Value::Parser {
 public:
  Parser(ByteSpan body, bool repeats) : in_(body, "the model"), repeats_(repeats) {}

  Value root() {
    Value value = read({}, 0);
    if (in_.remaining() > 0) fail<CorruptError>("the model has bytes after its last value");
    return value;
  }

 private:
  Value read(std::string_view key, std::size_t depth) {
    if (depth > kMaxDepth || ++values_ > kMaxValues) {
      fail<CorruptError>("the model nests too deeply or holds too many values");
    }
    Value value;
    value.key_ = key;
    value.tag_ = static_cast<Tag>(in_.get<std::uint8_t>());
    switch (value.tag_) {
      case Tag::none:
      case Tag::no:
        return value;
      case Tag::yes:
        value.number_ = value.integer_ = 1;
        return value;
      case Tag::integer:
        value.integer_ = in_.get<std::int64_t>();
        value.number_ = static_cast<double>(value.integer_);
        return value;
      case Tag::real:
        value.number_ = in_.get<double>();
        return value;
      case Tag::text:
        value.text_ = in_.text();
        return value;
      case Tag::labels:
        in_.text();  // The NumPy type matters to Python alone.
        [[fallthrough]];
      case Tag::list:
      case Tag::tuple:
        for (auto n = in_.varint(); n > 0; --n) value.items_.push_back(read(key, depth + 1));
        return value;
      case Tag::object:
        value.text_ = in_.text();
        [[fallthrough]];
      case Tag::map:
        for (auto n = in_.varint(); n > 0; --n) value.items_.push_back(read(in_.text(), depth + 1));
        return value;
      case Tag::array:
        read_array(value);
        if (repeats_) arrays_.emplace_back(value);
        return value;
      case Tag::repeat:
        if (!repeats_) break;
        value = earlier_array(in_.varint());
        value.key_ = key;
        return value;
    }
    fail<CorruptError>("the model holds a value of an unknown kind");
  }

  void read_array(Value& value) {
    value.text_ = in_.text();
    std::size_t bytes = 0;
    with_type(value.text_, [&](auto item) { bytes = sizeof item; });
    for (auto axes = in_.varint(); axes > 0; --axes) {
      value.shape_.push_back(in_.varint());
      if (value.shape_.size() > kMaxAxes ||
          __builtin_mul_overflow(bytes, value.shape_.back(), &bytes)) {
        fail<CorruptError>("the model holds an array of an impossible shape");
      }
    }
    value.data_ = in_.bytes(bytes);
  }

  /// Each array may be repeated once, so that a small file cannot stand for a huge model.
  Value earlier_array(std::uint64_t index) {
    if (index >= arrays_.size() || !arrays_[index]) {
      fail<CorruptError>("the model repeats an array that it does not hold, or repeats it twice");
    }
    return *std::exchange(arrays_[index], std::nullopt);
  }

  ByteReader in_;
  bool repeats_;
  std::vector<std::optional<Value>> arrays_;
  std::size_t values_ = 0;
};

ModelFile ModelFile::parse(ByteSpan file) {
  ModelFile parsed{};
  const std::size_t given = file.size();
  const ByteSpan body = checked_body(file, parsed.version);
  if (file.size() < given) {
    fail<CorruptError>("the model file is too long: the model is its first ", file.size(),
                       " bytes, of ", given);
  }
  parsed.root = Value::Parser(body, parsed.may_repeat_arrays()).root();
  return parsed;
}

ByteSpan ModelFile::unpadded(ByteSpan bytes) {
  std::uint32_t version;
  checked_body(bytes, version);
  return bytes;
}

void Value::refuse(const char* expected) const {
  fail<CorruptError>("the model's ", key_.empty() ? "root" : key_, " should be ", expected);
}

double Value::number() const {
  if (tag_ < Tag::no || tag_ > Tag::real || !std::isfinite(number_)) refuse("a finite number");
  return number_;
}

std::size_t Value::count() const {
  if (tag_ != Tag::integer || number_ < 1) refuse("a positive integer");
  return static_cast<std::size_t>(integer_);
}

std::string_view Value::text() const {
  if (!is_text() && !is_object()) refuse("a text");
  return text_;
}

const std::vector<Value>& Value::items() const {
  if (tag_ != Tag::list && tag_ != Tag::tuple && tag_ != Tag::labels) refuse("a list");
  return items_;
}

std::pair<double, std::string> Value::label(std::size_t i) const {
  std::pair<double, std::string> label;
  const auto set = [&](auto number) {
    char text[32];
    label = {double(number), {text, std::to_chars(text, text + sizeof text, number).ptr}};
  };
  if (is_array()) {
    with_type(text_, [&](auto item) {
      std::memcpy(&item, &data_[i * sizeof item], sizeof item);
      set(item);
    });
  } else if (const Value& item = items()[i]; item.is_text()) {
    label = {std::nan(""), std::string(item.text_)};
  } else {
    item.tag_ == Tag::integer ? set(item.integer_) : set(item.number());
  }
  return label;
}

const Value* Value::find(std::string_view key) const noexcept {
  if (tag_ != Tag::map && !is_object()) return nullptr;
  const auto found = std::ranges::find(items_, key, &Value::key_);
  return found == items_.end() ? nullptr : &*found;
}

const Value& Value::operator[](std::string_view key) const {
  const Value* value = find(key);
  if (!value) fail<CorruptError>("the model lacks ", key);
  return *value;
}

const std::vector<std::size_t>& Value::shape(std::size_t ndim) const {
  if (!is_array() || shape_.size() != ndim || data_.empty()) {
    refuse(ndim == 1 ? "a vector with values" : "a matrix with values");
  }
  return shape_;
}

std::vector<double> Value::numbers(std::size_t size) const {
  if (!is_array()) refuse("an array");
  std::vector<double> values;
  with_type(text_, [&](auto item) {
    if (data_.size() / sizeof item != size) refuse("of a size that fits its neighbours");
    values.reserve(size);
    for (std::size_t at = 0; at < data_.size(); at += sizeof item) {
      std::memcpy(&item, &data_[at], sizeof item);
      values.push_back(static_cast<double>(item));
      if (!std::isfinite(values.back())) refuse("finite");
    }
  });
  return values;
}

}  // namespace myokern::stream
