#include "features/request.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <locale>
#include <numeric>
#include <sstream>
#include <string_view>

#include "base/error.hpp"
#include "wavelet/filters.hpp"

namespace myokern::features {
namespace {

using std::string, std::string_view;

constexpr string_view kSpace = " \t\r\n", kSeparators = " \t\r\n,+";
constexpr Parameter kLogParameter{"log", 0, 0, 1, true};

struct Argument {
  string_view name;  // empty if positional
  string_view value;
  string_view request;  // all of its text, for messages
};

/// A short, printable form of outside text, for messages.
string quote(string_view text) {
  string shown(text.substr(0, 60));
  std::ranges::replace_if(shown, [](char c) { return c < ' ' || c > '~'; }, '?');
  return "'" + shown + (text.size() > 60 ? "...'" : "'");
}

string spell(double value) {
  char digits[32];
  const auto format = std::chars_format::general;
  return {digits, std::to_chars(digits, digits + sizeof digits, value, format).ptr};
}

char upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }
char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
bool same(string_view a, string_view b) { return std::ranges::equal(a, b, {}, upper, upper); }

string_view trim(string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

/// Edits from a to b, where swapping two neighbours counts as one.
std::size_t distance(string_view a, string_view b) {
  const std::size_t w = b.size() + 1;
  std::vector<std::size_t> d((a.size() + 1) * w);
  std::iota(d.begin(), d.end(), std::size_t{0});
  for (std::size_t i = 1; i <= a.size(); ++i) {
    d[i * w] = i;
    for (std::size_t j = 1; j < w; ++j) {
      const std::size_t at = i * w + j, differ = upper(a[i - 1]) != upper(b[j - 1]);
      d[at] = std::min({d[at - w] + 1, d[at - 1] + 1, d[at - w - 1] + differ});
      if (i > 1 && j > 1 && upper(a[i - 1]) == upper(b[j - 2]) &&
          upper(a[i - 2]) == upper(b[j - 1])) {
        d[at] = std::min(d[at], d[at - 2 * w - 2] + 1);
      }
    }
  }
  return d.back();
}

[[noreturn]] void fail_unknown(string_view name) {
  if (same(name, "CC")) {
    fail(
        "'CC' has two meanings: ask for CCC (Lin's concordance of channel pairs) or CEP "
        "(cepstral coefficients, LibEMG's CC)");
  }
  std::vector<std::pair<std::size_t, string_view>> known;
  const auto add = [&](string_view other) {
    known.emplace_back(distance(name.substr(0, 40), other), other);
  };
  for (const Entry& entry : catalog()) add(entry.name);
  for (const NamedSet& set : named_sets()) add(set.name);
  std::ranges::stable_sort(known, {}, [](const auto& pair) { return pair.first; });
  fail("unknown feature ", quote(name), ": the nearest names are ", known[0].second, ", ",
       known[1].second, " and ", known[2].second);
}

double parse_number(string_view text, string_view request) {
  if (same(text, "true") || same(text, "false")) return same(text, "true");
  if (same(text, "inf")) return std::numeric_limits<double>::infinity();
  std::istringstream in{string(text)};
  in.imbue(std::locale::classic());
  double value = 0;
  if (!(in >> value) || !in.eof()) {
    fail(quote(text), " in ", quote(request), " is not a number: write it like AR(order=6)");
  }
  return value + 0.0;  // no negative zero
}

std::vector<Argument> parse_arguments(string_view text, string_view request) {
  std::vector<Argument> arguments;
  while (!(text = trim(text)).empty()) {
    const string_view item = text.substr(0, text.find(','));
    text.remove_prefix(std::min(item.size() + 1, text.size()));
    const std::size_t equals = item.find('=');
    const string_view name = equals == item.npos ? "" : trim(item.substr(0, equals));
    for (const Argument& earlier : arguments) {
      if (name.empty() && !earlier.name.empty()) {
        fail(quote(request), ": put arguments without a name first");
      }
      if (!name.empty() && same(name, earlier.name)) {
        fail(quote(request), " sets ", quote(name), " twice: keep one");
      }
    }
    if (arguments.size() > kMaxParameters) fail(quote(request), " has too many arguments");
    arguments.push_back({name, trim(item.substr(equals + 1)), request});
  }
  return arguments;
}

double checked(const Request& request, const Parameter& p, const Argument& argument) {
  const double value = parse_number(argument.value, argument.request);
  if (value < p.min || value > p.max || (p.whole && value != std::floor(value))) {
    fail(request.entry->name, "'s ", p.name, " is ", spell(value), ": give a ",
         p.whole ? "whole " : "", "number from ", spell(p.min), " to ", spell(p.max),
         p.lag ? ", or use hos.cumulant for other lags" : "");
  }
  return value;
}

string checked_wavelet(const Argument& argument) {
  // The error shows the name, which may come from a model file.
  string name = quote(argument.value);
  name = name.substr(1, name.size() - 2);
  std::ranges::transform(name, name.begin(), lower);
  wavelet::filter_of(wavelet::wavelet_named(name));
  return name;
}

bool takes_log(const Entry& entry) {
  return entry.family != Family::kMatrix && entry.family != Family::kBlocks;
}

bool per_channel(const Entry& entry) {
  return entry.family == Family::kChannel || entry.family == Family::kCumulant;
}

/// Sets a named parameter. Returns false if the feature has none of that name.
bool assign(Request& request, const Argument& argument) {
  if (same(argument.name, kLogParameter.name) && takes_log(*request.entry)) {
    request.log = checked(request, kLogParameter, argument) != 0;
    return true;
  }
  for (std::size_t i = 0; i < kMaxParameters; ++i) {
    const Parameter& p = request.entry->parameters[i];
    if (p.name.empty() || !same(p.name, argument.name)) continue;
    if (p.wavelet.empty()) {
      request.values[i] = checked(request, p, argument);
    } else {
      request.wavelet = checked_wavelet(argument);
    }
    return true;
  }
  return false;
}

Request make_request(const Entry& entry, std::vector<Argument> arguments) {
  Request request{&entry, {}};
  string accepted;
  for (std::size_t i = 0; i < kMaxParameters; ++i) {
    const Parameter& p = entry.parameters[i];
    request.values[i] = p.fallback;
    if (!p.wavelet.empty()) request.wavelet = p.wavelet;
    if (p.name.empty()) continue;
    accepted.append(accepted.empty() ? "" : ", ").append(p.name).append("=");
    if (i >= arguments.size() || !arguments[i].name.empty()) continue;
    if (std::ranges::any_of(arguments, [&](auto& a) { return same(a.name, p.name); })) {
      fail(entry.name, " is given ", p.name, " twice: keep one");
    }
    arguments[i].name = p.name;
  }
  if (takes_log(entry)) accepted.append(accepted.empty() ? "log=" : ", log=");
  for (const Argument& argument : arguments) {
    if (assign(request, argument)) continue;
    if (argument.name.empty()) fail(entry.name, " has too many arguments: it takes ", accepted);
    fail(entry.name, " has no parameter ", quote(argument.name), ": it takes ", accepted);
  }
  return request;
}

/// Applies the rules that span several parameters.
void settle(Request& request) {
  // A cumulant is symmetric in its lags.
  std::ranges::stable_sort(std::span(request.values).first(request.lags()));
  if (!(request.needs() & need::kBand)) return;
  if (request.values[0] >= request.values[1]) {
    fail(request.text(), " has an empty band: make low less than high");
  }
  if (request.entry->parameters[2].name == "diff" && request.values[2] != 0) {
    fail(request.text(), " has both a band and a difference: keep one");
  }
}

void parse_list(string_view list, std::vector<Request>& out);

void add_named(string_view name, const std::vector<Argument>& arguments,
               std::vector<Request>& out) {
  for (const Entry& entry : catalog()) {
    if (same(name, entry.name)) return out.push_back(make_request(entry, arguments));
  }
  for (const NamedSet& set : named_sets()) {
    if (!same(name, set.name)) continue;
    const std::size_t first = out.size();
    parse_list(set.members, out);
    for (const Argument& argument : arguments) {
      if (argument.name.empty()) fail("name the arguments of a set, as in TDAR(order=6)");
      bool used = false;
      for (Request& member : std::span(out).subspan(first)) used |= assign(member, argument);
      if (!used) fail("no feature in ", set.name, " has a parameter ", quote(argument.name));
    }
    return;
  }
  fail_unknown(name);
}

void parse_list(string_view list, std::vector<Request>& out) {
  for (std::size_t at = 0; (at = list.find_first_not_of(kSeparators, at)) != list.npos;) {
    const string_view rest = list.substr(at);
    const std::size_t end = std::min(rest.find_first_of(kSeparators), rest.size());
    const string_view name = rest.substr(0, std::min(end, rest.substr(0, end).find('(')));
    const std::size_t open = rest.find_first_not_of(kSpace, name.size());
    if (open == rest.npos || rest[open] != '(') {
      add_named(name, {}, out);
      at += name.size();
      continue;
    }
    const std::size_t close = rest.find(')', open);
    if (close == rest.npos) fail(quote(rest), " lacks its closing bracket");
    const string_view inside = rest.substr(open + 1, close - open - 1);
    add_named(name, parse_arguments(inside, rest.substr(0, close + 1)), out);
    at += close + 1;
  }
}

}  // namespace

std::string Request::text() const {
  string inside;
  for (std::size_t i = 0; i < kMaxParameters; ++i) {
    const Parameter& p = entry->parameters[i];
    if (p.lag) {
      inside.append(",").append(spell(values[i]));
    } else if (values[i] != p.fallback) {
      inside.append(",").append(p.name).append("=").append(spell(values[i]));
    } else if (!p.wavelet.empty() && wavelet != p.wavelet) {
      inside.append(",").append(p.name).append("=").append(wavelet);
    }
  }
  if (log) inside.append(",log=1");
  if (!inside.empty()) inside.append(")").front() = '(';
  return string(entry->name).append(inside);
}

std::size_t Request::parts(double fs) const { return entry->parts ? entry->parts(*this, fs) : 1; }

std::size_t Request::width(std::size_t channels) const {
  if (entry->family == Family::kPair && channels < 2) {
    fail(entry->name, " compares channels: give windows with two or more");
  }
  if (per_channel(*entry)) return channels;
  if (channels > kMaxPairChannels) {
    fail(entry->name, " takes up to ", kMaxPairChannels, " channels, not ", channels,
         ": if time is not the last axis, transpose the array");
  }
  if (entry->family == Family::kPair) return channels * (channels - 1) / 2;
  const std::size_t size = block(channels), rest = channels % size;
  return (channels - rest) * (size + 1) / 2 + rest * (rest + 1) / 2;
}

std::size_t Request::block(std::size_t channels) const noexcept {
  const std::size_t all = std::max<std::size_t>(channels, 1);
  return entry->family == Family::kBlocks ? std::min(std::size_t(values[0]), all) : all;
}

Needs Request::needs() const noexcept {
  Needs all = entry->needs;
  for (std::size_t i = 0; i < kMaxParameters; ++i) {
    if (values[i] != entry->parameters[i].fallback) all |= entry->parameters[i].when_set;
  }
  return all;
}

std::size_t Request::lags() const noexcept {
  return std::size_t(std::ranges::count_if(entry->parameters, &Parameter::lag));
}

std::vector<Request> parse(std::span<const std::string> lists) {
  std::vector<Request> requests;
  for (const string& list : lists) parse_list(list, requests);
  if (requests.empty()) fail("no features were named: ask for some, such as 'hudgins'");
  std::ranges::for_each(requests, settle);
  return requests;
}

std::vector<std::string> column_names(std::span<const Request> requests,
                                      std::span<const std::string> channels, double fs) {
  std::vector<string> names;
  for (const Request& request : requests) {
    const std::size_t parts = request.parts(fs);
    const bool diagonal = request.entry->family != Family::kPair;
    const std::size_t block = request.block(channels.size());
    for (std::size_t part = 1; part <= parts; ++part) {
      string stem = request.text();
      if (parts > 1) stem.append(".").append(std::to_string(part));
      stem.append(":");
      for (std::size_t i = 0; i < channels.size(); ++i) {
        if (per_channel(*request.entry)) {
          names.push_back(stem + channels[i]);
          continue;
        }
        const std::size_t end = std::min(channels.size(), (i / block + 1) * block);
        for (std::size_t j = diagonal ? i : i + 1; j < end; ++j) {
          names.push_back(stem + channels[i] + "-" + channels[j]);
        }
      }
    }
  }
  return names;
}

}  // namespace myokern::features
