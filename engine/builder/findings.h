#pragma once

#include "engine/builder/batch_feeder.h"

namespace synopsis::core {

/// Gathers what a roll-in's threads learn about its input, and turns that into a refusal or into notes.
class Findings {
 public:
  explicit Findings(const Job& job) : job_(job) {}

  // From any thread:

  /// Takes bad rows. False once there are more than may be skipped.
  bool tolerate(std::vector<BadRow>& bad_rows);
  void absorb(const BatchFeeder& feeder, const Input& input);
  void record_failure(std::exception_ptr failure);

  // Once the threads have ended:

  /// Throws the input's earliest fault, if it has one.
  void finish_input(Input& input);
  void conclude(Delivery& delivery);
  /// The job's, unless the cells have cast doubt on the decimal point.
  Conventions conventions() const;

 private:
  struct Column {
    std::string name;
    bool kept = false;
    ColumnEvidence evidence{};  ///< From all inputs.
    ColumnEvidence current{};   ///< From the one being read.
  };
  void note(std::string text);
  void add_notes(const Column& column);
  void check_decimal_marks(const Input& input);

  const Job& job_;
  std::mutex mutex_;
  std::exception_ptr failure_;
  uint64_t skipped_ = 0;
  bool refused_ = false;
  bool either_decimal_ = false;
  std::string doubtful_time_;     ///< Of the column that the rows are split by.
  std::vector<BadRow> earliest_;  ///< Of the current input.
  std::vector<std::string> examples_;
  std::vector<std::string> notes_;
  std::vector<Column> columns_;
  std::map<std::string, size_t> places_;
  std::map<std::string, std::string> fields_;  ///< Those met in open schemas, by folded name.
};

}  // namespace synopsis::core
