! Evaluates one point. hopspy runs: ./evaluator INPUT OUTPUT TAG REQUEST
! Evaluations may run at once in one folder, so put TAG in the name of any scratch file.
program evaluator
  implicit none
  character(len=4096) :: input_name, output_name
  character(len=8) :: request
  integer :: file, variables
  double precision :: width, length, height, area

  call get_command_argument(1, input_name)
  call get_command_argument(2, output_name)

  ! The input file has one item to a line: the request, the number of variables, the variables.
  open (newunit=file, file=input_name, status="old", action="read")
  read (file, *) request, variables, width, length
  close (file)

  ! Put your simulation here.
  height = 32 / (width * length)
  area = width * length + 2 * height * (width + length)

  ! The output file has a count of 1 and the objective, or a message if the point has no value.
  ! With nonlinear constraints, go on with the count and values of the equalities, then of the
  ! inequalities, one to a line.
  open (newunit=file, file=output_name, status="replace", action="write")
  if (height > 20) then
    write (file, "(a)") "too tall"
  else
    write (file, "(i0, /, es25.16e3)") 1, area
  end if
  close (file)
end program evaluator
