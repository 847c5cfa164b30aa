<?xml version="1.0" ?>
<Integrator coupling="ends" numParameters="2" rotation="exact" thermometer="stencil" type="RefinedIntegrator" version="1">
	<Program constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2; refinedThermostat=CSVR; thermometer=stencil; rotation=exact" randomSeed="7" stepSize=".004" version="3">
		<GlobalVariables>
			<Variable name="temperature" value="300"/>
			<Variable name="collisionFrequency" value="10"/>
			<Variable name="refined_heatBathEnergy" value="0"/>
			<Variable name="refined_span" value="0"/>
			<Variable name="refined_kinetic" value="0"/>
			<Variable name="refined_dof" value="0"/>
			<Variable name="refined_scale" value="0"/>
			<Variable name="refined_deviate" value="0"/>
			<Variable name="refined_cube" value="0"/>
			<Variable name="refined_accepted" value="0"/>
			<Variable name="refined_chiSquared" value="0"/>
		</GlobalVariables>
		<PerDofVariables/>
		<Computations>
			<Computation computationExpression="1" computationType="0" computationVariable="refined_scale"/>
			<Computation computationExpression="refined_kinetic &gt; 1e-12*(0.00831446261815324*temperature)" computationType="6" computationVariable=""/>
			<Computation computationExpression="0" computationType="0" computationVariable="refined_accepted"/>
			<Computation computationExpression="refined_accepted = 0" computationType="7" computationVariable=""/>
			<Computation computationExpression="gaussian" computationType="0" computationVariable="refined_deviate"/>
			<Computation computationExpression="max(1 + refined_deviate/sqrt(9*d), 0)^3; d = a + 2/3; a = (refined_dof - 1)/2" computationType="0" computationVariable="refined_cube"/>
			<Computation computationExpression="select(refined_cube, step(refined_deviate^2/2 + d*(1 - refined_cube + log(refined_cube)) - log(uniform)), 0); d = a + 2/3; a = (refined_dof - 1)/2" computationType="0" computationVariable="refined_accepted"/>
			<Computation computationExpression="" computationType="8" computationVariable=""/>
			<Computation computationExpression="select(a, 2*d*refined_cube*uniform^(1/a), 0); d = a + 2/3; a = (refined_dof - 1)/2" computationType="0" computationVariable="refined_chiSquared"/>
			<Computation computationExpression="(2*step(first) - 1)*sqrt(first^2 + b*refined_chiSquared); first = sqrt(c) + gaussian*sqrt(b);b = (1 - c)*(0.00831446261815324*temperature)/(2*refined_kinetic); c = exp(-refined_span*collisionFrequency)" computationType="0" computationVariable="refined_scale"/>
			<Computation computationExpression="refined_heatBathEnergy + (1 - refined_scale^2)*refined_kinetic" computationType="0" computationVariable="refined_heatBathEnergy"/>
			<Computation computationExpression="" computationType="8" computationVariable=""/>
		</Computations>
		<Functions/>
	</Program>
	<Bodies>
		<Body atoms="0 1 2"/>
		<Body atoms="3 4"/>
	</Bodies>
</Integrator>
