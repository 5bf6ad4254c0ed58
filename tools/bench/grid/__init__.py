"""The accuracy grid: made-up schemas of many shapes, with exact answers from DuckDB and two baselines."""
