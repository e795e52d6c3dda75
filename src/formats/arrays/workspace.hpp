#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "formats/arrays/names.hpp"
#include "formats/arrays/value.hpp"
#include "formats/dataset.hpp"

/// An array file as a flat list of variables, and what they may mean.
namespace loopwright::io::arrays {

struct Variable {
  std::string name;  ///< As MATLAB would address it: "runs(2).H".
  std::string leaf;  ///< "H".
  Key key;           ///< Of `leaf`.
  size_t scope = 0;  ///< The struct that holds it.
  size_t inner = 0;  ///< The scope of its attributes, or `scope` if it has none.
  Value value;       ///< Without its members, which are variables of their own.

  [[nodiscard]] bool is_real_vector() const;
  /// No number and no text, which is how MATLAB says that a property is not set.
  [[nodiscard]] bool is_empty() const;
};

/// The file itself, a struct, a group, an object, or the attributes of an array.
struct Scope {
  std::string name;  ///< Empty for the file.
  size_t parent = 0;
  std::string type;  ///< The class of an object.
  std::vector<size_t> variables;
  std::map<std::string, size_t> by_leaf;
  std::vector<size_t> settings;  ///< The structs in it that hold no response, model or signal.
};

using Variables = std::vector<const Variable*>;
using Filter = std::function<bool(const Variable&)>;

class Workspace {
 public:
  /// Applies the keys `ignore` and `columns`.
  Workspace(Value root, const Reading& reading, Budget& budget);

  [[nodiscard]] const Reading& reading() const { return *reading_; }
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  [[nodiscard]] const std::vector<Scope>& scopes() const { return scopes_; }

  [[nodiscard]] const Variable* find(size_t scope, const std::string& leaf) const;
  /// By its whole name or HDF5 path, or by its own if no other struct has such a field.
  [[nodiscard]] const Variable* named(const std::string& name) const;
  /// The scope and those around it, nearest first. What lies outside an object says nothing of it.
  [[nodiscard]] std::vector<size_t> around(size_t scope) const;
  /// Those of one scope that pass and are not empty.
  [[nodiscard]] Variables within(size_t scope, const Filter& wanted) const;
  /// The same, for the nearest scope that has any.
  [[nodiscard]] Variables nearest(size_t scope, const Filter& wanted) const;
  /// The same, for the structs of settings in and around the scope, such as `params`.
  [[nodiscard]] Variables aside(size_t scope, const Filter& wanted) const;
  /// The texts that give a variable's unit by naming it: `f_unit`, `units.f`, or its attribute.
  [[nodiscard]] Variables units_of(const Variable& variable) const;
  /// Refuses an array whose attributes say that its numbers are not yet the values.
  void require_unscaled(const Variable& array) const;
  /// The arrays with their sizes, and what is unread, for a message.
  [[nodiscard]] std::string inventory() const;

  [[noreturn]] void refuse(const std::string& cause) const;
  [[noreturn]] void refuse(const Variable& variable, const std::string& cause) const;

 private:
  void add(Value value, size_t scope, const std::string& leaf);
  /// Returns true if the scope holds only settings.
  bool add_fields(Value& value, size_t element, size_t scope);
  size_t add_scope(std::string name, size_t parent, std::string type);
  void add_variable(Value value, size_t scope, const std::string& leaf, size_t inner);
  [[nodiscard]] std::string name_in(size_t scope, const std::string& leaf) const;
  void name_columns(const std::vector<std::string>& titles);

  const Reading* reading_;
  Budget* budget_;
  std::vector<Variable> variables_;
  std::vector<Scope> scopes_;
  std::map<std::string, bool> ignored_;  ///< Whether each name was met.
  size_t data_ = 0;                      ///< The variables so far that are no mere settings.
};

/// "log.u" for the HDF5 path "/log/u".
std::string dotted(std::string name);
/// "; if it is about something else, ...": how to get past a refusal that blames a variable.
std::string or_ignore(const Variable& variable);
/// A row or column of a matrix that is stored column by column.
std::vector<double> line_of(const std::vector<double>& matrix, size_t rows, bool column,
                            size_t index);

/// An `frd`, `ss`, `tf`, `zpk` or `iddata` as a struct of its public properties. Any other object,
/// and one of these that is not stored as we expect, comes back unread.
Value public_properties(const Value& object, Budget& budget);

/// Adds the complex arrays and the pairs of real ones that go with a frequency vector.
void find_responses(const Workspace& workspace, DataSet& data);
void find_models(const Workspace& workspace, DataSet& data);
/// Adds the signals that the reading names.
void find_record(const Workspace& workspace, DataSet& data);

}  // namespace loopwright::io::arrays
