#pragma once

// From the surveys of some tables to their declarations.

#include "load/source_table.h"
#include "load/survey.h"

namespace synopsis::core {

struct ColumnChoice {
  const ColumnSurvey* survey = nullptr;
  Type type = Type::automatic;
  bool key = false;
  bool filter = false;
  bool unique = false;
};

/// A table of a load, after the first pass.
struct TableChoice {
  const SourceTable* source = nullptr;
  TableSurvey survey{};
  BuildOptions options{};  ///< With the spellings that were found.
  bool is_new = true;      ///< If not, it only shows what the others may refer to.

  // Of a new one:
  std::vector<ColumnChoice> columns{};
  uint32_t sample_bytes = 0;
  std::vector<std::string> notes{};

  const ColumnChoice* column(std::string_view name) const;
  TableOptions as_options() const;
  std::string as_statement() const;
};

/// Chooses the new tables' columns. `foreign_keys` has those that catalogs declare, and gets those that are found.
void choose_columns(std::span<TableChoice* const> tables, const LoadOptions& options,
                    std::vector<LoadSummary::ForeignKey>& foreign_keys);

/// Some queries that the new tables answer.
std::vector<std::string> questions_about(std::span<TableChoice* const> tables,
                                         std::span<const LoadSummary::ForeignKey> foreign_keys);

}  // namespace synopsis::core
