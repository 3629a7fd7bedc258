"""What is solved and what comes of it: scenario, rules, problem, plan and evaluator."""
