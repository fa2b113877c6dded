case(X is 1 + 2 * 3 - 4 gives X == 3).
case(X is 4 / 2 gives X == 2.0).
case(X is 2 ** 3 gives X == 8).
case(X is 2.0 ** 3 gives X == 8.0).
case(X is integer(2.6) gives X == 2).
case(X is integer(-2.6) gives X == -2).
case(X is -7 // 2 gives X == -3).
case(X is -7 div 2 gives X == -4).
case(X is -7 mod 2 gives X == 1).
case(X is 7 mod -2 gives X == -1).
case(X is -7 rem 2 gives X == -1).
case(X is round(2.5) gives X == 3).
case(X is ceiling(-0.5) gives X == 0).
case(X is floor(-0.5) gives X == -1).
case(X is truncate(1.0e20) gives X == 100000000000000000000).
case(X is float_integer_part(-2.5) + float_fractional_part(0.25) gives X == -1.75).
case(X is sign(-3) * abs(-4) gives X == -4).
case(X is max(1, 2.0) gives X == 2.0).
case(X is min(1, 2.0) gives X == 1).
case(X is (12 /\ 10) + (12 \/ 10) + xor(12, 10) + \ 0 gives X == 27).
case(X is -16 >> 2 gives X == -4).
case(X is sqrt(16) + exp(0) + log(1) + sin(0) + cos(0) gives X == 6.0).
case(X is 4 * atan(1) - pi gives abs(X) < 1.0e-15).
case(X is 2 ** 100 gives X == 1267650600228229401496703205376).
case(X is 1 << 64 gives X == 18446744073709551616).
case(X is 1152921504606846975 + 1 gives X == 1152921504606846976).
case(X is -1152921504606846976 - 1 gives X == -1152921504606846977).
case(X is -(-1152921504606846976) gives X == 1152921504606846976).
case(X is -1152921504606846976 // -1 gives X == 1152921504606846976).
case(X is 4294967296 * 4294967296 gives X == 18446744073709551616).
case(X is 2 ** 100 - (2 ** 100 - 1) gives X == 1).
case(X is -(10 ** 30) mod 7 gives X == 6).
case(X is 10 ** 30 // 10 ** 28 gives X == 100).
case(X is 2 ** 80 / 2 ** 79 gives X == 2.0).
case(holds (1 =:= 1.0, 1 < 1.5, 2 ** 70 > 2 ** 69, 0.1 + 0.2 =\= 0.3)).
case(_ is 1 / 0 raises evaluation_error(zero_divisor)).
case(_ is 1 mod 0 raises evaluation_error(zero_divisor)).
case(_ is log(0) raises evaluation_error(_)).
case(_ is sqrt(-1) raises evaluation_error(undefined)).
case(X is 1.0e308 * 10 gives X =:= inf).
case(_ is _ + 1 raises instantiation_error).
case(_ is foo + 1 raises type_error(evaluable, foo/0)).
case(_ is 1.5 mod 2 raises type_error(integer, 1.5)).
case((succ(3, X), succ(Y, 3)) gives X-Y == 4-2).
case(fails succ(_, 0)).
case(succ(_, _) raises instantiation_error).
case(succ(a, _) raises type_error(integer, a)).
case((plus(1, 2, X), plus(1, Y, 5), plus(Z, 1, 8)) gives [X, Y, Z] == [3, 4, 7]).
