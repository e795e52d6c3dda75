// From the bytes of an array file to a time record, frequency responses or models.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "formats/arrays/hdf5_file.hpp"
#include "formats/arrays/workspace.hpp"

namespace loopwright::io {
namespace {

using arrays::Value;
using arrays::Variable;
using arrays::Workspace;

/// How to save the file's first unread system as something that we read. Empty if it has none.
std::string advice_on_objects(const Workspace& workspace) {
  for (const Variable& object : workspace.variables()) {
    const std::string& type = object.value.type;
    const std::string start = fmt::format("{} {}; ", object.name, object.value.text);
    if (is_among(type, " frd idfrd genfrd ufrd ")) {
      return fmt::format(
          "{}run: [H, f_hz] = frdata(chgFreqUnit(absorbDelay({}), 'Hz')); save('plant.mat', 'H', "
          "'f_hz')",
          start, object.name);
    }
    if (is_among(type, " ss tf zpk idss idtf idproc idpoly idgrey genss uss ")) {
      return fmt::format(
          "{}set any delay as the plant's delay, and run: [A, B, C, D, Ts] = ssdata({}); "
          "save('plant.mat', 'A', 'B', 'C', 'D', 'Ts')",
          start, object.name);
    }
  }
  return "";
}

[[noreturn]] void refuse_contents(const Workspace& workspace, const std::string& format) {
  const std::vector<Variable>& variables = workspace.variables();
  if (variables.empty()) workspace.refuse("the " + format + " file is empty, or cut short");
  const std::string advice = advice_on_objects(workspace);
  if (!advice.empty() && std::ranges::none_of(variables, &Variable::is_real_vector)) {
    workspace.refuse(advice);
  }
  workspace.refuse(fmt::format(
      "found neither a response with its frequency vector nor A, B, C, D; the file has {}. Name "
      "the frequency vector with frequency (--frequency), the columns of a matrix with columns "
      "(--columns), or the signals of a time record with input and output (--input, --output){}{}",
      workspace.inventory(), advice.empty() ? "" : ". ", advice));
}

void find_contents(const Workspace& workspace, DataSet& data) {
  if (!workspace.reading().signal_names().empty()) {
    find_record(workspace, data);
    return;
  }
  find_responses(workspace, data);
  DataSet others;
  find_models(workspace, data.sweeps.empty() ? data : others);
  if (!others.models.empty()) {
    data.notes.emplace_back("read the frequency response, and left out the models beside it");
  }
  std::vector<std::string> unread;
  for (const Variable& variable : workspace.variables()) {
    if (variable.value.kind == Value::Kind::kUnread) unread.push_back(variable.name);
  }
  if (!unread.empty()) data.notes.push_back("left out, as they cannot be read: " + listed(unread));
  if (data.sweeps.empty() && data.models.empty()) refuse_contents(workspace, data.format);
}

DataSet read_arrays(Value (*parse)(std::string_view, arrays::Budget&), const std::string& format,
                    std::string_view bytes, const Reading& reading) {
  const Source file{reading.path};
  try {
    arrays::Budget budget(bytes.size());
    DataSet data{.format = format};
    find_contents(Workspace(parse(bytes, budget), reading, budget), data);
    return data;
  } catch (const arrays::Damage&) {
    throw InputError(file,
                     "the " + format + " file is cut short or damaged; save or copy it again");
  } catch (const arrays::Exhausted&) {
    throw InputError(file, "the " + format +
                               " file is damaged, or unpacks to more than we read; save only the "
                               "variables that are needed");
  } catch (const arrays::Unsupported& unsupported) {
    throw InputError(file, "the " + format + " file " + unsupported.what);
  } catch (const arrays::MissingLibrary& library) {
    throw InputError(file,
                     fmt::format("this {} file needs {}, which this build of Loopwright lacks; "
                                 "save the data as CSV, or use a full build",
                                 format, library.name));
  }
}

}  // namespace

bool is_hdf5(std::string_view head) { return arrays::hdf5::find_superblock(head).has_value(); }

DataSet read_mat(std::string_view bytes, const Reading& reading) {
  // Only version 4 has a zero in its first four bytes.
  if (bytes.substr(0, 4).find('\0') != std::string_view::npos) {
    return read_arrays(arrays::parse_mat_4, "MAT", bytes, reading);
  }
  const bool is_73 =
      bytes.starts_with("MATLAB 7.3") || (bytes.size() >= 128 && bytes.substr(125, 3) == "\2IM");
  if (!is_73 && !bytes.starts_with("MATLAB") &&
      (bytes.size() < 128 || (bytes.substr(126, 2) != "IM" && bytes.substr(126, 2) != "MI"))) {
    throw InputError(Source{reading.path}, "this is not a MAT file, or it is cut short or damaged");
  }
  return read_arrays(is_73 ? arrays::parse_mat_73 : arrays::parse_mat_5, "MAT", bytes, reading);
}

DataSet read_hdf5(std::string_view bytes, const Reading& reading) {
  return read_arrays(arrays::parse_hdf5, "HDF5", bytes, reading);
}

DataSet read_numpy(std::string_view bytes, const Reading& reading) {
  return read_arrays(bytes.starts_with("PK") ? arrays::parse_npz : arrays::parse_npy, "NumPy",
                     bytes, reading);
}

}  // namespace loopwright::io
