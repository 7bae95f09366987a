"""What runs and audits found, as plain frozen records. `reports` draws them."""
