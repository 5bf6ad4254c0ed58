#include <synopsis/product.h>
#include <synopsis/server.h>
#include <synopsis/warehouse.h>

#include <fstream>
#include <iostream>

int main() {
  std::ofstream("monday.csv") << "user\n1\n2\n3\n";
  const std::vector<int64_t> users = {2, 3, 4, 5};
  auto warehouse = synopsis::Warehouse::open("warehouse");
  warehouse.roll_in("visits", synopsis::Files{{"monday.csv"}});
  warehouse.roll_in("visits", synopsis::Columns{{"user", users}}, {.build = {.partition = "tuesday"}});
  const synopsis::Server server(warehouse, {.listen = "127.0.0.1:0"});
  std::cout << warehouse.query("visits.user").estimate << ' '
            << synopsis::Warehouse::open(server.address()).query("visits[monday].user & visits[tuesday].user").estimate;
  const std::vector<std::pair<int64_t, int64_t>> edges = {{1, 2}, {2, 3}, {2, 4}};
  std::cout << ' ' << synopsis::estimate_product(edges, edges).estimate;
  try {
    warehouse.query("visit.user");
  } catch (const synopsis::Error& error) {
    std::cout << ' ' << to_string(error.code()) << '\n';
  }
}
