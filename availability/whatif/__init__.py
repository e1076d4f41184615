"""What-if questions: constellation states, comparisons, design searches and service availability."""
