length    400
root      {root}
tip       {tip}
thickness {plate}
material  {material}
