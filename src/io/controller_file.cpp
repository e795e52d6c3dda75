#include "base/document/builder.hpp"
#include "io/pid_gains.hpp"
#include "io/problem_tables.hpp"
#include "io/varying_tables.hpp"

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
  if (const std::optional<StateSpace>& F = controller.feedforward) {
    TableBuilder matrices;
    matrices.add("A", F->A);
    matrices.add("B", F->B);
    matrices.add("C", F->C);
    matrices.add("D", F->D);
    table.add("feedforward", matrices.take());
  }
  table.add_unless("improper", controller.improper);
  table.add_unless("R", controller.R);
  table.add_unless("S", controller.S);
  table.add_unless("T", controller.T);
  if (controller.schedule) table.add("schedule", gain_schedule_node(*controller.schedule));
  return table.take();
}

Controller read_controller(const Field& field) {
  Controller controller;
  const Table table(field, {"type", "parameters", "sample_time", "tf", "factor", "A", "B", "C", "D",
                            "R", "S", "T", "feedforward", "improper", "schedule"});
  table.read("type", controller.type, &Field::text);
  table.read("sample_time", controller.sample_time, &Field::number);
  table.read("factor", controller.factor, &Field::text);
  controller.feedback = read_state_space(table);
  if (const auto F = table.find("feedforward"))
    controller.feedforward = read_state_space(Table(*F, {"A", "B", "C", "D"}));
  table.read("improper", controller.improper, &Field::flag);
  if (const auto schedule = table.find("schedule"))
    controller.schedule = read_gain_schedule(*schedule);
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
