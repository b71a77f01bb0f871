model Rod "A cold rod in n cells, held at 1 on the left and insulated on the right; its length and diffusivity are 1"
  parameter Integer n = 10000;
  parameter Real rate = n * n;
  Real T[n](each start = 0, each fixed = true);
equation
  der(T[1]) = rate * (1 - 2 * T[1] + T[2]);
  for k in 2:n - 1 loop
    der(T[k]) = rate * (T[k - 1] - 2 * T[k] + T[k + 1]);
  end for;
  der(T[n]) = rate * (T[n - 1] - T[n]);
end Rod;
