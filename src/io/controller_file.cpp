#include "base/document/builder.hpp"
#include "io/pid_gains.hpp"
#include "io/problem_tables.hpp"

namespace loopwright::io {

Node controller_node(const Controller& controller) {
  TableBuilder parameters;
  for (const char* gain : {"kp", "ki", "kd"}) {
    parameters.add_unless(gain, pid_gain_matrix(controller, gain));
  }
  for (const auto& [name, value] : controller.parameters) parameters.add(name, value);
  TableBuilder table;
  table.add("type", controller.type);
  table.add("parameters", parameters.take());
  table.add("sample_time", controller.sample_time);
  table.add("tf", controller.tf);
  table.add("factor", controller.factor);
  table.add("A", controller.feedback.A);
  table.add("B", controller.feedback.B);
  table.add("C", controller.feedback.C);
  table.add("D", controller.feedback.D);
  table.add_unless("R", controller.R);
  table.add_unless("S", controller.S);
  table.add_unless("T", controller.T);
  return table.take();
}

Controller read_controller(const Field& field) {
  Controller controller;
  const Table table(field, {"type", "parameters", "sample_time", "tf", "factor", "A", "B", "C", "D",
                            "R", "S", "T"});
  table.read("type", controller.type, &Field::text);
  table.read("sample_time", controller.sample_time, &Field::number);
  table.read("factor", controller.factor, &Field::text);
  controller.feedback = read_state_space(table);
  table.read_list("R", controller.R, &Field::number);
  table.read_list("S", controller.S, &Field::number);
  table.read_list("T", controller.T, &Field::number);
  if (const auto tf = table.find("tf")) {
    controller.tf = tf->rows([](const Field& entry) { return entry.expression().text; });
  }
  if (const auto parameters = table.find("parameters")) {
    for (const auto& [name, value] : parameters->members()) {
      // A matrix only repeats the parameters that are its entries.
      if (!value.is_list()) controller.parameters.emplace_back(name, value.extended_number());
    }
  }
  return controller;
}

}  // namespace loopwright::io
