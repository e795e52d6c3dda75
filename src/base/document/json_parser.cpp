#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "base/document/document.hpp"
#include "base/text.hpp"
#include "loopwright/error.hpp"

namespace loopwright::io {
namespace {

/// Builds the tree from the parser's events. The parser tells no positions, so the line is found
/// from how far it has read the stream.
class TreeBuilder final : public nlohmann::json::json_sax_t {
 public:
  TreeBuilder(std::string_view text, std::istream& stream, std::string file)
      : text_(text), stream_(stream), file_(std::move(file)) {}

  Node take() { return std::move(root_); }

  bool null() override { return add({}); }
  bool boolean(bool value) override { return add({value}); }
  bool number_integer(std::int64_t value) override { return add({static_cast<double>(value)}); }
  bool number_unsigned(std::uint64_t value) override { return add({value}); }
  bool number_float(double value, const std::string& /*text*/) override { return add({value}); }
  bool string(std::string& value) override { return add({std::move(value)}); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_array(size_t /*size*/) override { return open({Node::List{}}); }
  bool start_object(size_t /*size*/) override { return open({Node::Members{}}); }
  bool end_array() override { return close(); }
  bool end_object() override { return close(); }

  bool key(std::string& name) override {
    if (!open_.back().keys.insert(name).second) refuse("key " + in_quotes(name) + " is repeated");
    std::get<Node::Members>(open_.back().node->value).push_back({name, {{}, line()}});
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    // The message starts with an error number and a place, and may end with a whole long token.
    constexpr size_t kLongest = 200;
    const std::string message = error.what();
    const size_t cause =
        message.find(message.find("parse error") == std::string::npos ? "] " : ": ");
    refuse("invalid JSON: " + message.substr(cause == std::string::npos ? 0 : cause + 2, kLongest));
  }

 private:
  struct OpenNode {
    Node* node;
    std::set<std::string> keys;
  };

  [[noreturn]] void refuse(const std::string& cause) {
    throw InputError(Source{file_, line()}, cause);
  }

  int line() {
    // The last character read is left out: it may be the line end that closed a number.
    const auto unread = std::max<std::streamsize>(stream_.rdbuf()->in_avail(), 0);
    const size_t read = text_.size() - static_cast<size_t>(unread);
    for (; counted_ + 1 < read; ++counted_) line_ += text_[counted_] == '\n' ? 1 : 0;
    return line_;
  }

  Node& place(Node node) {
    node.line = line();
    if (open_.empty()) return root_ = std::move(node);
    Node& parent = *open_.back().node;
    if (auto* list = std::get_if<Node::List>(&parent.value)) {
      return list->emplace_back(std::move(node));
    }
    Node& member = std::get<Node::Members>(parent.value).back().node;
    member.value = std::move(node.value);
    return member;
  }

  bool add(Node node) {
    place(std::move(node));
    return true;
  }

  bool open(Node node) {
    if (open_.size() >= kDeepestNesting) {
      refuse(fmt::format("nested deeper than the limit of {} levels", kDeepestNesting));
    }
    open_.push_back({&place(std::move(node)), {}});
    return true;
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  std::string_view text_;
  std::istream& stream_;
  std::string file_;
  Node root_;
  std::vector<OpenNode> open_;
  size_t counted_ = 0;
  int line_ = 1;
};

}  // namespace

Node parse_json(std::string_view text, const std::string& file) {
  std::istringstream stream{std::string(text)};
  TreeBuilder builder(text, stream, file);
  nlohmann::json::sax_parse(stream, &builder, nlohmann::json::input_format_t::json,
                            /*strict=*/true, /*ignore_comments=*/true);
  return builder.take();
}

}  // namespace loopwright::io
