"""The report of examples/sales_report.hft, with Python's csv module: python3 sales_report.py orders.csv"""

import csv
import sys
from collections import defaultdict
from operator import itemgetter

# Orders, units and cents, for each name.
Totals = dict[str, list[int]]


def sum_up(path: str) -> tuple[Totals, Totals]:
    regions: Totals = defaultdict(lambda: [0, 0, 0])
    products: Totals = defaultdict(lambda: [0, 0, 0])
    with open(path, newline="", encoding="utf-8-sig") as file:
        records = csv.reader(file, strict=True)
        header = next(records)
        select = itemgetter(*(header.index(name) for name in ["region", "product", "quantity", "price"]))
        for region, product, quantity, price in map(select, records):
            units = int(quantity)
            cents = units * round(float(price) * 100.0)
            for sales in regions[region], products[product]:
                sales[0] += 1
                sales[1] += units
                sales[2] += cents
    return regions, products


def print_table(title: str, totals: Totals) -> None:
    print(f"{title:14}{'orders':>10}{'units':>10}{'revenue':>14}")
    for name, (orders, units, cents) in sorted(totals.items(), key=lambda entry: (-entry[1][2], entry[0])):
        print(f"{name:14}{orders:10}{units:10}{cents / 100:14.2f}")


def main() -> None:
    regions, products = sum_up(sys.argv[1])
    print_table("region", regions)
    print()
    print_table("product", products)


if __name__ == "__main__":
    main()
