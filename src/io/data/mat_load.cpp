// matio runs in a child process that sends the variables back through a pipe. It and HDF5 print,
// abort or crash on some damaged files, and HDF5 is not thread-safe; none of that reaches the
// caller.

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <matio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <mutex>
#include <span>
#include <system_error>

#include "io/data/mat_variables.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io::mat {
namespace {

constexpr size_t kMostNumbers = size_t{1} << 27U;
constexpr rlim_t kMostSeconds = 120;

/// Loaded on first use: with HDF5 it brings over 30 libraries, which take as long to load as a PID
/// takes to tune.
class Matio {
 private:
  static void* open_library() {
    void* library = dlopen(LOOPWRIGHT_MATIO_LIBRARY, RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) throw InputError(fmt::format("MAT files need matio: {}", dlerror()));
    return library;
  }

  template <class Function>
  Function* find(const char* name) {
    void* symbol = dlsym(library_, name);
    if (symbol == nullptr) throw InputError(fmt::format("this version of matio lacks {}", name));
    return reinterpret_cast<Function*>(symbol);
  }

  void* library_ = open_library();

 public:
#define LOOPWRIGHT_IMPORT(name) decltype(::name)* const name = find<decltype(::name)>(#name)
  LOOPWRIGHT_IMPORT(Mat_LogInitFunc);
  LOOPWRIGHT_IMPORT(Mat_Open);
  LOOPWRIGHT_IMPORT(Mat_VarReadNextInfo);
  LOOPWRIGHT_IMPORT(Mat_VarReadDataAll);
  LOOPWRIGHT_IMPORT(Mat_VarFree);
  LOOPWRIGHT_IMPORT(Mat_VarGetNumberOfFields);
  LOOPWRIGHT_IMPORT(Mat_VarGetStructFieldnames);
  LOOPWRIGHT_IMPORT(Mat_SizeOf);
#undef LOOPWRIGHT_IMPORT
};

enum Message : char { kVariable = 'v', kEnd = 'e', kNotMat = 'n' };

/// Passes a variable's members to `transfer`, so that both ends of the pipe agree on their order.
template <class Transfer>
bool transfer_variable(Variable& variable, Transfer transfer) {
  const auto sequence = [&](auto& items) {
    size_t size = items.size();
    if (!transfer(&size, sizeof size) || size > kMostNumbers) return false;
    items.resize(size);
    return size == 0 || transfer(items.data(), size * sizeof items[0]);
  };
  return transfer(&variable.kind, 1) && sequence(variable.name) && sequence(variable.dims) &&
         sequence(variable.real) && sequence(variable.imag) && sequence(variable.text);
}

[[noreturn]] void give_up() { _exit(1); }

template <class T>
std::vector<double> widened(const void* data, size_t count) {
  return {static_cast<const T*>(data), static_cast<const T*>(data) + count};
}

std::vector<double> as_doubles(const void* data, matio_types type, size_t count) {
  if (count == 0) return {};
  if (data == nullptr) give_up();
  switch (type) {
    case MAT_T_DOUBLE:
      return widened<double>(data, count);
    case MAT_T_SINGLE:
      return widened<float>(data, count);
    case MAT_T_INT8:
      return widened<std::int8_t>(data, count);
    case MAT_T_INT16:
      return widened<std::int16_t>(data, count);
    case MAT_T_INT32:
      return widened<std::int32_t>(data, count);
    case MAT_T_INT64:
      return widened<std::int64_t>(data, count);
    case MAT_T_UINT8:
    case MAT_T_UTF8:
      return widened<std::uint8_t>(data, count);
    case MAT_T_UINT16:
    case MAT_T_UTF16:
      return widened<std::uint16_t>(data, count);
    case MAT_T_UINT32:
    case MAT_T_UTF32:
      return widened<std::uint32_t>(data, count);
    case MAT_T_UINT64:
      return widened<std::uint64_t>(data, count);
    default:
      give_up();
  }
}

void copy_numbers(const matvar_t& from, const void* data, size_t count, Variable& to) {
  if (from.isComplex == 0 || data == nullptr) {
    to.real = as_doubles(data, from.data_type, count);
    return;
  }
  const auto* parts = static_cast<const mat_complex_split_t*>(data);
  to.real = as_doubles(parts->Re, from.data_type, count);
  to.imag = as_doubles(parts->Im, from.data_type, count);
}

void copy_sparse(const matvar_t& from, Variable& to) {
  const auto* sparse = static_cast<const mat_sparse_t*>(from.data);
  if (sparse == nullptr || to.dims.size() != 2 || sparse->njc != to.dims[1] + 1) give_up();
  copy_numbers(from, sparse->data, sparse->ndata, to);
  const auto spread = [&](const std::vector<double>& values) {
    std::vector<double> full(to.dims[0] * to.dims[1]);
    for (size_t column = 0; column < to.dims[1]; ++column) {
      for (size_t k = sparse->jc[column]; k < sparse->jc[column + 1]; ++k) {
        if (k >= sparse->nir || k >= values.size() || sparse->ir[k] >= to.dims[0]) give_up();
        full[column * to.dims[0] + sparse->ir[k]] = values[k];
      }
    }
    return full;
  };
  to.real = spread(to.real);
  if (!to.imag.empty()) to.imag = spread(to.imag);
}

bool is_readable(matio_classes type) {
  return type >= MAT_C_CELL && type <= MAT_C_UINT64 && type != MAT_C_OBJECT;
}

/// The child's end of the pipe.
class Sender {
 public:
  Sender(const Matio& matio, std::FILE* pipe) : matio_(&matio), pipe_(pipe) {}

  [[noreturn]] void send_file(const std::string& path) {
    // After an error of HDF5, matio goes on as if the variables that it could not read were absent.
    matio_->Mat_LogInitFunc("", [](int, char* message) {
      if (std::string_view(message).find("HDF5 error") != std::string_view::npos) give_up();
    });
    mat_t* file = matio_->Mat_Open(path.c_str(), MAT_ACC_RDONLY);
    while (matvar_t* variable = file == nullptr ? nullptr : matio_->Mat_VarReadNextInfo(file)) {
      if (variable->name != nullptr && variable->name[0] != '\0') {
        if (is_readable(variable->class_type) && matio_->Mat_VarReadDataAll(file, variable) != 0) {
          give_up();
        }
        send(variable, variable->name);
      }
      matio_->Mat_VarFree(variable);
    }
    std::fputc(file == nullptr ? kNotMat : kEnd, pipe_);
    std::fflush(pipe_);
    _exit(0);
  }

 private:
  void send_members(matvar_t& parent, const std::string& name, size_t count) {
    auto* const* members = static_cast<matvar_t* const*>(parent.data);
    if (members == nullptr) return;
    if (parent.class_type == MAT_C_CELL) {
      for (size_t i = 0; i < count; ++i) send(members[i], fmt::format("{}{{{}}}", name, i + 1));
      return;
    }
    const std::span fields(matio_->Mat_VarGetStructFieldnames(&parent),
                           matio_->Mat_VarGetNumberOfFields(&parent));
    for (size_t i = 0; i < count; ++i) {
      const std::string scope = count == 1 ? name : fmt::format("{}({})", name, i + 1);
      for (const char* field : fields) send(*members++, scope + "." + field);
    }
  }

  void send(matvar_t* from, const std::string& name) {
    if (from == nullptr || from->class_type == MAT_C_FUNCTION) return;
    Variable variable{name};
    if (from->dims != nullptr) variable.dims.assign(from->dims, from->dims + from->rank);
    double size = variable.dims.empty() ? 0 : 1;
    for (const size_t extent : variable.dims) size *= static_cast<double>(extent);
    const matio_classes type = from->class_type;
    const bool oversized = size > (type == MAT_C_SPARSE ? 4.0 * limits::kStates * limits::kStates
                                                        : static_cast<double>(kMostNumbers));
    const size_t count = oversized ? 0 : static_cast<size_t>(size);
    if (oversized) {
      variable.kind = Variable::Kind::kOversized;
    } else if (type == MAT_C_CELL || type == MAT_C_STRUCT) {
      send_members(*from, name, count);
      return;
    } else if (type == MAT_C_SPARSE) {
      if (count > 0) copy_sparse(*from, variable);
    } else if (type >= MAT_C_DOUBLE && type <= MAT_C_UINT64) {
      copy_numbers(*from, from->data, count, variable);
    } else if (type == MAT_C_CHAR) {
      variable.kind = Variable::Kind::kText;
      const size_t stored = from->nbytes / std::max<size_t>(1, matio_->Mat_SizeOf(from->data_type));
      for (const double code : as_doubles(from->data, from->data_type, std::min(count, stored))) {
        variable.text += code >= ' ' && code <= '~' ? static_cast<char>(code) : '?';
      }
    } else if (type != MAT_C_EMPTY || count > 0) {
      variable.kind = Variable::Kind::kObject;
    }
    std::fputc(kVariable, pipe_);
    const auto write = [&](void* data, size_t bytes) {
      return std::fwrite(data, bytes, 1, pipe_) == 1;
    };
    if (!transfer_variable(variable, write)) give_up();
  }

  const Matio* matio_;
  std::FILE* pipe_;
};

[[noreturn]] void run_child(const Matio& matio, const std::string& path, int pipe) try {
  // The pipe may have taken the number of a closed standard stream.
  std::FILE* stream = fdopen(fcntl(pipe, F_DUPFD, STDERR_FILENO + 1), "w");
  if (stream == nullptr) give_up();
  const int nowhere = open("/dev/null", O_WRONLY);
  dup2(nowhere, STDOUT_FILENO);
  dup2(nowhere, STDERR_FILENO);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGXCPU}) {
    std::signal(signal, [](int) { give_up(); });
  }
  const rlimit time{kMostSeconds, kMostSeconds + 1};
  setrlimit(RLIMIT_CPU, &time);
  Sender(matio, stream).send_file(path);
} catch (...) {
  give_up();
}

/// The parent's end of the pipe.
class Child {
 public:
  Child(const Matio& matio, const std::string& path) {
    // One at a time, so that no child inherits the writing end of another's pipe.
    static std::mutex starting;
    const std::scoped_lock lock(starting);
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
    id_ = fork();
    const int cause = errno;
    if (id_ == 0) {
      close(ends[0]);
      run_child(matio, path, ends[1]);
    }
    close(ends[1]);
    pipe_ = ends[0];
    if (id_ < 0) {
      close(pipe_);
      throw std::system_error(cause, std::generic_category(), "cannot start the MAT reader");
    }
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    close(pipe_);
    while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  bool receive(void* data, size_t bytes) const {
    for (size_t done = 0; done < bytes;) {
      const ssize_t got = read(pipe_, static_cast<char*>(data) + done, bytes - done);
      if (got == 0 || (got < 0 && errno != EINTR)) return false;
      if (got > 0) done += static_cast<size_t>(got);
    }
    return true;
  }

 private:
  pid_t id_ = 0;
  int pipe_ = -1;
};

}  // namespace

Variables load_variables(const std::string& path) {
  Variables variables = inspect_version_5(path);
  static const Matio matio;
  const Child child(matio, path);
  const auto receive = [&](void* data, size_t bytes) { return child.receive(data, bytes); };
  char message = 0;
  while (receive(&message, 1) && message == kVariable &&
         transfer_variable(variables.emplace_back(), receive)) {
  }
  if (message == kEnd) return variables;
  throw InputError(Source{path},
                   message == kNotMat
                       ? "this is not a MAT file, or it is cut short or damaged"
                       : "the MAT file is cut short or damaged; save or copy it again");
}

}  // namespace loopwright::io::mat
