#include "tools/cli/html.h"

#include <fmt/core.h>

#include <cmath>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

constexpr std::string_view style = R"(
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 1120px; margin: 2em auto; padding: 0 1.5em }
h1 { margin-bottom: 0 } h2 { margin-top: 1.8em; border-bottom: 1px solid #d5dbe3 } p, figcaption { color: #55606f }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 2px 10px; text-align: left; overflow-wrap: anywhere } .number { text-align: right; white-space: nowrap }
.list tr:nth-child(even) { background: #f3f5f8 }
figure { display: inline-block; vertical-align: top; margin: 0 24px 18px 0; max-width: 100%; overflow-x: auto }
svg text { font-size: 11px; fill: #55606f }
.grid { font-size: 11px } .grid th { font-weight: normal; padding: 2px 6px; text-align: right; white-space: nowrap }
.grid td { padding: 3px 0; width: 30px; text-align: center; border: 1px solid white } .grid thead th { text-align: center; padding: 2px 0 }
.slanted thead th { vertical-align: bottom } .slanted thead span { writing-mode: vertical-rl; transform: rotate(180deg) }
)";

std::string escaped(std::string_view text) {
  std::string out;
  for (const char c : printable(text)) {
    out += std::string_view("&<>\"'").find(c) == std::string_view::npos ? std::string(1, c)
           : c == '<'                                                   ? "&lt;"
           : c == '>'                                                   ? "&gt;"
                                                                        : fmt::format("&#{};", int{c});
  }
  return out;
}

bool is_number(const Listing::Cell& cell) { return !std::holds_alternative<std::string>(cell); }

std::string cell_text(const Listing::Cell& cell) {
  if (const auto* text = std::get_if<std::string>(&cell)) return escaped(*text);
  if (const auto* integer = std::get_if<int64_t>(&cell)) return with_separators(static_cast<double>(*integer));
  return std::holds_alternative<double>(cell) ? fmt::format("{:.3f}", std::get<double>(cell)) : "unknown";
}

std::string grid_cell(const std::optional<Answer>& share) {
  if (!share || std::isnan(share->estimate)) return "<td></td>";
  return fmt::format(R"(<td style="background:rgba(24,94,170,{:.2f});color:{}" title="{:.1f}% to {:.1f}%">{:.0f}</td>)",
                     0.04 + 0.96 * share->estimate, share->estimate > 0.55 ? "white" : "inherit", 100 * share->low,
                     100 * share->high, 100 * share->estimate);
}

}  // namespace

std::string html_element(std::string_view tag, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>\n", tag, escaped(text));
}

std::string html_page(std::string_view title, std::string_view body) {
  return fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" "
      "content=\"width=device-width\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
      "'unsafe-inline'\">\n{}<style>{}</style>\n{}{}</html>\n",
      html_element("title", title), style, html_element("h1", title), body);
}

std::string html_table(const Listing& listing, size_t most_rows) {
  if (listing.rows.empty()) return html_element("p", "None.");
  const auto kind = [](const Listing::Cell& cell) { return is_number(cell) ? " class=\"number\"" : ""; };
  std::string out = "<table class=\"list\"><tr>";
  for (size_t i = 0; i < listing.columns.size(); ++i)
    out += fmt::format("<th{}>{}</th>", kind(listing.rows[0][i]), escaped(listing.columns[i]));
  for (size_t row = 0; row < std::min(most_rows, listing.rows.size()); ++row) {
    out += "</tr>\n<tr>";
    for (const Listing::Cell& cell : listing.rows[row])
      out += fmt::format("<td{}>{}</td>", kind(cell), cell_text(cell));
  }
  out += "</tr></table>\n";
  return listing.rows.size() > most_rows
             ? out + html_element("p", fmt::format("And {} more.", listing.rows.size() - most_rows))
             : out;
}

std::string html_chart(std::string_view caption, std::span<const Answer> series) {
  constexpr double left = 64;
  constexpr double right = 330;
  constexpr double top = 10;
  constexpr double bottom = 130;
  double highest = 1;
  for (const Answer& answer : series) highest = std::max(highest, answer.high);
  const auto x = [&](size_t i) {
    return left + (right - left) * static_cast<double>(i) / static_cast<double>(std::max<size_t>(series.size(), 2) - 1);
  };
  const auto y = [&](double value) { return bottom - (bottom - top) * value / highest; };
  std::string line;
  std::string upper;
  std::string lower;
  std::string dots;
  for (size_t i = 0; i < series.size(); ++i) {
    const Answer& answer = series[i];
    line += fmt::format("{:.1f},{:.1f} ", x(i), y(answer.estimate));
    upper += fmt::format("{:.1f},{:.1f} ", x(i), y(answer.high));
    lower.insert(0, fmt::format("{:.1f},{:.1f} ", x(i), y(answer.low)));
    dots +=
        fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2" fill="#185eaa"><title>{}: {} ({} to {})</title></circle>)",
                    x(i), y(answer.estimate), escaped(answer.each.value_or("")), with_separators(answer.estimate),
                    with_separators(answer.low), with_separators(answer.high));
  }
  const auto label = [](double at_x, double at_y, std::string_view anchor, std::string_view text) {
    return fmt::format(R"(<text x="{}" y="{}" text-anchor="{}">{}</text>)", at_x, at_y, anchor, escaped(text));
  };
  const std::string labels = label(left - 6, top + 4, "end", with_separators(highest)) +
                             label(left - 6, bottom + 4, "end", "0") +
                             label(left, bottom + 16, "start", series.front().each.value_or("")) +
                             label(right, bottom + 16, "end", series.back().each.value_or(""));
  return fmt::format(
      R"(<figure>{}<svg width="340" height="152" role="img"><path d="M{} {}V{}H{}" fill="none" stroke="#aab3c0"/>)"
      R"(<polygon points="{}{}" fill="#185eaa" opacity="0.25"/><polyline points="{}" fill="none" stroke="#185eaa"/>{}{}</svg></figure>)",
      html_element("figcaption", caption), left, top, bottom, right, upper, lower, line, dots, labels);
}

std::string html_bars(std::string_view caption, std::span<const Answer> groups) {
  constexpr double width = 160;
  double highest = 1;
  for (const Answer& group : groups) highest = std::max(highest, std::min(group.high, 2 * group.estimate));
  const auto x = [&](double value) { return width * std::min(value / highest, 1.0); };
  std::string out = fmt::format("<figure>{}<table>", html_element("figcaption", caption));
  for (const Answer& group : groups) {
    out += fmt::format(
        R"(<tr>{}<td class="number" title="{} to {}">{}</td><td><svg width="{}" height="12" role="img">)"
        R"(<rect width="{:.1f}" height="12" fill="#185eaa" opacity="0.6"/><path d="M{:.1f} 6H{:.1f}" stroke="#1c2430"/></svg></td></tr>)",
        html_element("td", group.each.value_or("NULL")), with_separators(group.low), with_separators(group.high),
        with_separators(group.estimate), width, x(group.estimate), x(group.low), x(group.high));
  }
  return out + "</table></figure>\n";
}

std::string html_grid(std::string_view caption, const Grid& grid) {
  std::string out = fmt::format("<figure>{}<table class=\"grid{}\"><thead><tr><th></th>",
                                html_element("figcaption", caption), grid.slanted ? " slanted" : "");
  for (const std::string& column : grid.columns) out += "<th>" + html_element("span", column) + "</th>";
  out += "</tr></thead>\n";
  for (size_t row = 0; row < grid.rows.size(); ++row) {
    out += "<tr>" + html_element("th", grid.rows[row]);
    for (const std::optional<Answer>& share : grid.shares[row]) out += grid_cell(share);
    out += "</tr>\n";
  }
  return out + "</table></figure>\n";
}

}  // namespace synopsis::cli
