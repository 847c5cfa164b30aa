"""What the tests share. The benchmarks use some of it too, and it imports none of them."""
