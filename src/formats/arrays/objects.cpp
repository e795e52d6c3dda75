// MATLAB's systems and data sets. Early releases keep their properties in the object and its parent
// `lti`; later ones in `Data_`, and with an underscore after their names.

#include <algorithm>
#include <array>
#include <map>

#include "base/text.hpp"
#include "formats/arrays/workspace.hpp"

namespace loopwright::io::arrays {
namespace {

using Kind = Value::Kind;
/// By public name.
using Properties = std::map<std::string, const Value*>;

/// The public names, and the keys under which they are stored.
constexpr std::array<std::pair<std::string_view, std::string_view>, 26> kNames{{
    {"A", " a "},
    {"B", " b "},
    {"C", " c "},
    {"D", " d "},
    {"E", " e "},
    {"Numerator", " num numerator "},
    {"Denominator", " den denominator "},
    {"Z", " z "},
    {"P", " p "},
    {"K", " k "},
    {"Frequency", " frequency "},
    {"ResponseData", " response responsedata "},
    {"FrequencyUnit", " frequnits units frequencyunit "},
    {"Ts", " ts "},
    {"TimeUnit", " timeunit "},
    {"InputDelay", " inputdelay td "},
    {"OutputDelay", " outputdelay "},
    {"IODelay", " iodelay iodelaymatrix "},
    {"InternalDelay", " internaldelay "},
    {"InputData", " inputdata "},
    {"OutputData", " outputdata "},
    {"InputName", " inputname "},
    {"OutputName", " outputname "},
    {"time", " samplinginstants "},
    {"Domain", " domain "},
    {"Data", " data "},
}};

bool is_set(const Value& value) {
  return !value.real.empty() || !value.text.empty() || !value.members.empty();
}

void collect(const Value& object, const std::string& suffix, Properties& properties) {
  if (object.kind != Kind::kStruct || object.members.size() != object.fields.size()) return;
  for (size_t i = 0; i < object.fields.size(); ++i) {
    const std::string key = Key(object.fields[i]).whole + suffix;
    const Value& member = object.members[i];
    if (is_among(key, " lti dynamicsys ")) collect(member, "", properties);
    if (key == "delay") collect(member, key, properties);
    for (const auto& [name, keys] : kNames) {
      if (!is_among(key, keys)) continue;
      const Value*& known = properties[std::string(name)];
      if (known == nullptr || is_set(member)) known = &member;
    }
  }
}

/// Without all of these we have not understood the object, and might miss a delay.
bool is_complete(const std::string& type, const Properties& properties) {
  static const std::map<std::string, std::vector<std::string>> needed{
      {"frd", {"Frequency", "ResponseData", "Ts", "InputDelay"}},
      {"ss", {"A", "B", "C", "D", "Ts", "InputDelay"}},
      {"tf", {"Numerator", "Denominator", "Ts", "InputDelay"}},
      {"zpk", {"Z", "P", "K", "Ts", "InputDelay"}},
      {"iddata", {"InputData", "OutputData", "Ts"}}};
  return needed.contains(type) && std::ranges::all_of(needed.at(type), [&](const auto& name) {
           return properties.contains(name);
         });
}

/// Whether a property has a cell for each experiment of a data set, or each model of an early
/// array.
bool is_per_element(const std::string& name, const Value& value) {
  return value.kind == Kind::kCell &&
         is_among(name, " A B C D E InputData OutputData Ts time TimeUnit ");
}

/// Adds an element to `array` for each model or experiment. False if they do not fit together.
bool append(const Properties& properties, Value& array, Budget& budget) {
  size_t count = 1;
  for (const auto& [name, value] : properties) {
    if (is_per_element(name, *value)) count = std::max(count, value->members.size());
  }
  for (size_t k = 0; k < count; ++k) {
    Value element;
    for (auto [name, value] : properties) {
      if (is_per_element(name, *value) && !value->members.empty()) {
        if (value->members.size() != 1 && value->members.size() != count) return false;
        value = &value->members[k % value->members.size()];
      }
      element.add(name, copy_of(*value, budget));
      Value& copy = element.members.back();
      if (name == "ResponseData") copy.imag.resize(copy.real.size());
    }
    if (!array.fields.empty() && array.fields != element.fields) return false;
    array.fields = element.fields;
    std::ranges::move(element.members, std::back_inserter(array.members));
  }
  return true;
}

}  // namespace

Value public_properties(const Value& object, Budget& budget) {
  static const Value radians = text_value("rad/TimeUnit");
  static const Value seconds = text_value("seconds");
  Properties common;
  collect(object, "", common);
  const auto data = common.extract("Data");
  std::vector<const Value*> parts{data ? data.mapped() : &object};
  if (parts[0]->kind == Kind::kCell) {
    parts.clear();
    for (const Value& part : data.mapped()->members) parts.push_back(&part);
  }
  // With `Data_`, the frequencies are stored in rad/TimeUnit whatever unit the object shows them
  // in, except by the one release that has a unit in there.
  if (data) common.erase("FrequencyUnit");
  Value array = struct_value();
  array.type = object.type;
  for (const Value* part : parts) {
    Properties properties = common;
    collect(*part, "", properties);
    properties.erase("Data");
    const auto lacks = [&](const char* name) {
      return !properties.contains(name) || !is_set(*properties[name]);
    };
    if (object.type != "iddata" && lacks("TimeUnit")) properties["TimeUnit"] = &seconds;
    if (object.type == "frd" && data &&
        (lacks("FrequencyUnit") || properties["FrequencyUnit"]->text == "rad/s")) {
      properties["FrequencyUnit"] = &radians;
    }
    if (!is_complete(object.type, properties) || !append(properties, array, budget)) {
      return opaque_value(object.type);
    }
  }
  return array;
}

}  // namespace loopwright::io::arrays
