<?xml version="1.0" ?>
<Integrator constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2; refinedThermostat=CSVR; thermometer=stencil; rotation=constraints" randomSeed="7" stepSize=".004" type="CustomIntegrator" version="3">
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
		<Variable name="refined_mirror" value="0"/>
		<Variable name="refined_seenKinetic" value="0"/>
		<Variable name="refined_seenForces" value="0"/>
		<Variable name="refined_seenStep" value="0"/>
		<Variable name="refined_kineticNow" value="0"/>
		<Variable name="refined_forcesNow" value="0"/>
	</GlobalVariables>
	<PerDofVariables>
		<refined_startX>
			<Value x="0" y="0" z="0"/>
		</refined_startX>
		<refined_freeX>
			<Value x="0" y="0" z="0"/>
		</refined_freeX>
		<refined_acceleration>
			<Value x="0" y="0" z="0"/>
		</refined_acceleration>
		<refined_flight>
			<Value x="0" y="0" z="0"/>
		</refined_flight>
		<refined_trail>
			<Value x="0" y="0" z="0"/>
		</refined_trail>
		<refined_savedX>
			<Value x="0" y="0" z="0"/>
		</refined_savedX>
		<refined_savedV>
			<Value x="0" y="0" z="0"/>
		</refined_savedV>
	</PerDofVariables>
	<Computations>
		<Computation computationExpression="" computationType="5" computationVariable=""/>
		<Computation computationExpression="m*v*v" computationType="2" computationVariable="refined_kineticNow"/>
		<Computation computationExpression="f*f/m" computationType="2" computationVariable="refined_forcesNow"/>
		<Computation computationExpression="max(abs(refined_kineticNow - refined_seenKinetic) - 1e-5*refined_kineticNow,max(abs(refined_forcesNow - refined_seenForces) - 1e-4*refined_forcesNow, abs(dt - refined_seenStep))) &gt; 0" computationType="6" computationVariable=""/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="x" computationType="1" computationVariable="refined_savedX"/>
		<Computation computationExpression="v" computationType="1" computationVariable="refined_savedV"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="refined_acceleration"/>
		<Computation computationExpression="x" computationType="1" computationVariable="refined_startX"/>
		<Computation computationExpression="v + (-dt)*refined_acceleration/2" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="refined_startX + (-dt)*refined_flight" computationType="1" computationVariable="refined_freeX"/>
		<Computation computationExpression="refined_startX + (-dt)*refined_flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="refined_flight + (x - refined_freeX)/(-dt)" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="refined_acceleration"/>
		<Computation computationExpression="refined_flight + (-dt)*refined_acceleration/2" computationType="1" computationVariable="v"/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="x" computationType="1" computationVariable="refined_startX"/>
		<Computation computationExpression="refined_startX + -dt*(v - dt*refined_acceleration/2)" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="x - refined_startX" computationType="1" computationVariable="refined_trail"/>
		<Computation computationExpression="refined_startX + 0" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="v + dt*refined_acceleration/2" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="refined_startX + dt*refined_flight" computationType="1" computationVariable="refined_freeX"/>
		<Computation computationExpression="refined_startX + dt*refined_flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="refined_flight + (x - refined_freeX)/dt" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="refined_savedX" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="refined_savedV" computationType="1" computationVariable="v"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="refined_acceleration"/>
		<Computation computationExpression="m*v*(refined_trail/dt + 5*refined_flight + 2*v + dt*refined_acceleration)/12" computationType="2" computationVariable="refined_kinetic"/>
		<Computation computationExpression="" computationType="8" computationVariable=""/>
		<Computation computationExpression="11" computationType="0" computationVariable="refined_dof"/>
		<Computation computationExpression="dt/2" computationType="0" computationVariable="refined_span"/>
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
		<Computation computationExpression="refined_scale*v" computationType="1" computationVariable="v"/>
		<Computation computationExpression="refined_kinetic*refined_scale^2" computationType="0" computationVariable="refined_kinetic"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="refined_acceleration"/>
		<Computation computationExpression="x" computationType="1" computationVariable="refined_startX"/>
		<Computation computationExpression="refined_startX + -dt*(v - dt*refined_acceleration/2)" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="x - refined_startX" computationType="1" computationVariable="refined_trail"/>
		<Computation computationExpression="refined_startX + 0" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="v + dt*refined_acceleration/2" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="refined_startX + dt*refined_flight" computationType="1" computationVariable="refined_freeX"/>
		<Computation computationExpression="refined_startX + dt*refined_flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="refined_flight + (x - refined_freeX)/dt" computationType="1" computationVariable="refined_flight"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="refined_acceleration"/>
		<Computation computationExpression="refined_flight + dt*refined_acceleration/2" computationType="1" computationVariable="v"/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="m*v*(refined_trail/dt + 5*refined_flight + 2*v + dt*refined_acceleration)/12" computationType="2" computationVariable="refined_kinetic"/>
		<Computation computationExpression="11" computationType="0" computationVariable="refined_dof"/>
		<Computation computationExpression="dt/2" computationType="0" computationVariable="refined_span"/>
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
		<Computation computationExpression="refined_scale*v" computationType="1" computationVariable="v"/>
		<Computation computationExpression="refined_kinetic*refined_scale^2" computationType="0" computationVariable="refined_kinetic"/>
		<Computation computationExpression="m*refined_acceleration^2" computationType="2" computationVariable="refined_seenForces"/>
		<Computation computationExpression="dt" computationType="0" computationVariable="refined_seenStep"/>
		<Computation computationExpression="m*v*v" computationType="2" computationVariable="refined_seenKinetic"/>
	</Computations>
	<Functions/>
</Integrator>
