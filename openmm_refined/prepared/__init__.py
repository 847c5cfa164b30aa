"""`prepareSystem`: heavier atoms in a copy of the System, and the cautions that go with them."""
