package Shop
  connector Flange
    Real s(unit = "m");
    flow Real f(unit = "N");
  end Flange;
  connector RealInput = input Real;
  connector RealOutput = output Real;
  type Hand = enumeration(left, right);

  model Block
    parameter Real m(unit = "kg") = 1;
    Flange a;
  equation
    m * der(der(a.s)) = a.f;
  end Block;

  model Coil "A spring to the ground"
    parameter Real c(unit = "N/m") = 1;
    Flange a;
  equation
    a.f = c * a.s;
  end Coil;

  model Ram "Pushes with gains[2, 1] times its input if it is right-handed, and tells its position"
    parameter Real gains[2, 2] = zeros(2, 2);
    parameter Hand hand = Hand.left;
    parameter Boolean enabled = false;
    RealInput u;
    RealOutput y;
    Flange a;
  equation
    a.f = if enabled and hand == Hand.right then -gains[2, 1] * u else 0;
    y = a.s;
  end Ram;
end Shop;
